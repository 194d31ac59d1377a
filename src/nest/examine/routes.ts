import type { Engine } from '../../container/engine';
import { Overrides } from '../../graph/plan/overrides';
import type { Plan } from '../../graph/plan/plan';
import { replace } from '../../graph/replace';
import type { Scanned } from '../../graph/scan/scan';
import { NestboxError, type Warning } from '../../metadata/errors/errors';
import { listOf, messageOf } from '../../metadata/errors/names';
import type { Loose } from '../../metadata/loose';
import { type Fields, classOf, isObject, isPlainObject } from '../../metadata/predicates';
import { ENHANCERS, type EnhancerKind } from '../../metadata/read/enhancers';
import type { Type } from '../../metadata/types';
import { globalsIn } from '../application/app-setup';
import type { Config } from '../installed/internals';
import { DryRun, type Subject } from './dry-run';
import { type Globals, Unbuilt, declaredOn, globalsOf, pipedParameters } from './own-enhancers';
import { pathsOf } from './paths';
import { mayHaveMethod } from './source-text';

/** One HTTP route. Its enhancers are the application's own classes in the order in which they run, global ones too. */
export interface Route {
  /** `GET`, `POST` and so on, or `ALL`. */
  method: string;
  /** With the global prefix, the version and the path of `RouterModule`. */
  path: string;
  controller: Type;
  /** The name of the controller's method. */
  handler: Loose;
  guards: Loose[];
  interceptors: Loose[];
  pipes: Loose[];
  /** In the order in which they are tried: the method's first, the global ones last. */
  filters: Loose[];
}

/** @internal Tells the routes of one testing module. */
export class Routes {
  #dryRun: Promise<DryRun> | undefined;

  constructor(
    private readonly subject: Subject,
    private readonly scanned: Scanned,
    private readonly warn: (warning: Warning) => void,
  ) {}

  /** Runs `configureApp`'s functions, once. */
  dryRun(isEmpty?: boolean): Promise<DryRun> | undefined {
    return this.subject.setups.length > 0 ? (this.#dryRun ??= DryRun.of(this.subject, isEmpty)) : undefined;
  }

  /** What `useGlobal…()` has added to a config. */
  added(config: Config, dryRun?: DryRun): Globals {
    const { handover } = this.subject;
    return (kind) => {
      const list = [...globalsIn(config, kind)];
      for (const instance of handover.mirror('routes()').singletonGlobals(kind))
        if (list.includes(instance)) list.splice(list.indexOf(instance), 1);
      return list.map((it) =>
        dryRun && it === dryRun.standIns.value
          ? new Unbuilt('a result of the set-up')
          : (dryRun?.providers.get(it) ?? overriddenClass(handover.engine, it) ?? it),
      );
    };
  }

  async list(): Promise<Route[]> {
    const { handover } = this.subject;
    const mirror = handover.mirror('routes()');
    // An application may have been given more than `configureApp` does.
    await handover.application;
    const dryRun = handover.application ? undefined : await this.dryRun();
    if (dryRun) refuseGuess(dryRun);
    const config = dryRun?.config ?? handover.routedConfig ?? mirror.config;
    this.#warnOfLeftOut();
    const globals = globalsOf(this.#realPlan(), this.added(config, dryRun), (it) => resultOf(handover.engine, it));
    return pathsOf(mirror, config, new Set(this.scanned.added)).map((path) => {
      const handler = (path.controller.prototype as Fields)[path.handler] as object;
      const all = (kind: EnhancerKind, more: unknown[] = []): unknown[] =>
        [...globals(kind), ...declaredOn(path.controller, handler, kind), ...more].flatMap((it) =>
          this.#show(it, kind),
        );
      const ofParameters = pipedParameters(path.controller, path.handler).flatMap(({ pipes }) => pipes ?? []);
      return {
        ...path,
        guards: all('guard'),
        interceptors: all('interceptor'),
        pipes: all('pipe', ofParameters),
        filters: all('filter').reverse(),
      };
    });
  }

  /** A spec that asks whether every route has a guard would pass without having seen these. */
  #warnOfLeftOut(): void {
    const kept = new Set(this.subject.handover.engine.plan.bindings().map(({ token }) => token));
    const all = this.scanned.added.flatMap((module) => module.real ?? module).flatMap((it) => it.controllers);
    const missing = new Set(all.filter((it) => !kept.has(it)));
    if (missing.size === 0) return;
    const message = `routes() lacks the routes of ${listOf(missing)}, which only(…) or useMocks() has left out.`;
    this.warn({ code: 'NOT_CHECKED', message: `${message}\nFix: call it on the module that check() gives.` });
  }

  /** Nest passes over an enhancer that lacks its method, or does not start. */
  #show(enhancer: unknown, kind: EnhancerKind): unknown[] {
    if (enhancer instanceof Unbuilt) {
      const message = `A global ${kind} comes from a factory that has not run, so routes() lists the factory and not a class.`;
      this.warn({
        code: 'NOT_CHECKED',
        message: `${message}\nFix: provide it with useClass, or call routes() after compile().`,
      });
      return [enhancer.source];
    }
    if (!mayHaveMethod(enhancer, ENHANCERS[kind].method)) return [];
    return [isObject(enhancer) && !isPlainObject(enhancer) ? classOf(enhancer) : enhancer];
  }

  #realPlan(): Plan {
    const { base } = this.scanned;
    const settings = { ...base.settings, overrides: new Overrides() };
    return replace({ ...this.scanned, base: base.with({ settings, numbering: { generation: 0, nextId: 0 } }) }).plan;
  }
}

function resultOf({ instances, options }: Engine, factory: unknown): unknown {
  const cell = instances.lasting.find(({ binding }) => binding.source === factory);
  return cell && options.preview?.(cell.binding.module) !== false ? cell.real : new Unbuilt(factory);
}

/** For `useGlobalGuards(app.get(JwtGuard))`, where that provider is overridden. */
function overriddenClass({ instances }: Engine, instance: unknown): unknown {
  const token = instances.lasting.find(({ value, binding }) => value === instance && binding.origin !== 'real')?.binding
    .token;
  return typeof token === 'function' ? token : undefined;
}

/** A list with a wrong path, or with a guard that production may lack, is worse than none. */
function refuseGuess({ failure, guess, standIns }: DryRun): void {
  if (!failure && !guess) return;
  const reason = failure
    ? `the set-up did not get to its end: ${messageOf(failure.error)}`
    : `the set-up's ${guess}() may depend on ${listOf(standIns.used, String)}, and no provider was built.`;
  const fix = 'Fix: call routes() on a module from compile(), with doubles for what needs a database.';
  throw new NestboxError(
    'NOT_CHECKED',
    `The routes are not known, since ${reason}\n${fix}`,
    failure && { cause: failure.error },
  );
}
