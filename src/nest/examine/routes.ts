import type { Engine } from '../../container/engine';
import type { Findings } from '../../graph/plan/findings';
import { Overrides } from '../../graph/plan/overrides';
import type { Plan } from '../../graph/plan/plan';
import { replace } from '../../graph/replace';
import type { Scanned } from '../../graph/scan/scan';
import { ignore } from '../../host/ignore';
import { NestboxError, type Warning } from '../../errors/errors';
import { listOf, messageOf } from '../../errors/names';
import type { Loose } from '../../host/loose';
import { type Fields, classOf, isObject, isPlainObject } from '../../host/predicates';
import { ENHANCERS, type EnhancerKind, declaredOn } from '../../metadata/read/enhancers';
import { read } from '../../metadata/read/reflect';
import * as KEYS from '../../metadata/keys';
import type { Type } from '../../metadata/types';
import { globalsIn } from '../application/app-setup';
import type { Config } from '../installed/internals';
import { hasOnePlatform, loadAdapterClass } from '../invoke/platforms';
import { conflictsIn } from './conflicts';
import { DryRun, type Entry, type Subject } from './dry-run';
import { freshAdapter } from './fresh-adapter';
import { isFromPackage } from './from-package';
import type { Mount } from './mounts';
import { type Globals, Unbuilt, globalsOf, isClassAsValue, pipedParameters } from './own-enhancers';
import { type Routing, pathsOf } from './paths';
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
  /** What `SetMetadata` and `Reflector.createDecorator` have put on the method, or else on its class. */
  metadata: Record<string | symbol, Loose>;
}

/** @internal Tells the routes of one testing module. */
export class Routes {
  #dryRun: Promise<DryRun> | undefined;
  #conflicts: Promise<Findings> | undefined;

  constructor(
    private readonly subject: Subject,
    private readonly scanned: Scanned,
    private readonly warn: (warning: Warning) => void,
  ) {}

  /** Runs `configureApp`'s functions, once. */
  dryRun(isEmpty?: boolean, entry?: Entry): Promise<DryRun> | undefined {
    if (this.subject.setups.length > 0) this.#dryRun ??= new DryRun(this.subject, isEmpty, entry).run();
    return this.#dryRun;
  }

  /** What `useGlobal…()` has added to a config. */
  added(config: Config, dryRun?: DryRun): Globals {
    const { handover } = this.subject;
    return (kind) => {
      const list = [...globalsIn(config, kind)];
      for (const instance of handover.mirror('routes()').singletonGlobals(kind))
        if (list.includes(instance)) list.splice(list.indexOf(instance), 1);
      const instances = list.filter((it) => !isClassAsValue(it, kind));
      return instances.map((it) =>
        dryRun && it === dryRun.standIns.value
          ? new Unbuilt('a result of the set-up')
          : (dryRun?.providers.get(it) ?? overriddenClass(handover.engine, it) ?? it),
      );
    };
  }

  /** @param fix What to do if the routes depend on a provider that was not built. */
  async list(
    fix = 'call routes() on a module from compile(), with doubles for what needs a database.',
  ): Promise<Route[]> {
    const { handover } = this.subject;
    const { routing, dryRun } = await this.#routing();
    if (dryRun) refuseGuess(dryRun, fix);
    this.#warnOfLeftOut();
    for (const warning of (await this.conflicts()).warnings) this.warn(warning);
    const added = this.added(routing.config, dryRun);
    const globals = globalsOf(this.#realPlan(), added, (it) => resultOf(handover.engine, it));
    return pathsOf(routing).map(({ method, path, controller, handler: name }) => {
      const handler = (controller.prototype as Fields)[name] as object;
      const all = (kind: EnhancerKind, more: unknown[] = []): unknown[] =>
        [...globals(kind), ...declaredOn(controller, handler, kind), ...more].flatMap((it) => this.#show(it, kind));
      const ofParameters = pipedParameters(controller, name).flatMap(({ pipes }) => pipes ?? []);
      return {
        method,
        path,
        controller,
        handler: name,
        guards: all('guard'),
        interceptors: all('interceptor'),
        pipes: all('pipe', ofParameters),
        filters: all('filter').reverse(),
        metadata: metadataOf(controller, handler),
      };
    });
  }

  /**
   * The routes that the platform refuses, and those that an earlier one hides. They are found once.
   * @param isGuessed Whether the option `platform` is a guess.
   * @param mounts The paths of middleware, which the platform may refuse too.
   */
  conflicts(isGuessed = false, mounts: readonly Mount[] = []): Promise<Findings> {
    this.#conflicts ??= this.#findConflicts(isGuessed, mounts);
    return this.#conflicts;
  }

  async #findConflicts(isGuessed: boolean, mounts: readonly Mount[]): Promise<Findings> {
    const { handover, runtime, platform } = this.subject;
    const { routing, dryRun } = await this.#routing();
    const entry = dryRun?.entry;
    const name = entry ? (entry.adapter?.getType() ?? 'express') : runtime.platformName();
    if (name !== 'express' && name !== 'fastify') return { problems: [], warnings: [] };
    // A runner may be unable to load the platform, as Vitest's vm pools are with Express.
    const Fresh = await loadAdapterClass(name, 'routes()').catch(ignore);
    if (!Fresh) return { problems: [], warnings: [] };
    const adapter = freshAdapter(name, Fresh, dryRun?.adapter);
    return conflictsIn(routing, adapter, mounts, {
      config: dryRun ? !dryRun.failure && !dryRun.guess : handover.routedConfig !== undefined,
      platform: entry !== undefined || hasOnePlatform() || (platform !== undefined && !isGuessed),
    });
  }

  async #routing(): Promise<{ routing: Routing; dryRun: DryRun | undefined }> {
    const { handover } = this.subject;
    const mirror = handover.mirror('routes()');
    // An application may have been given more than `configureApp` does.
    await handover.application;
    const dryRun = handover.application ? undefined : await this.dryRun();
    const config = dryRun?.config ?? handover.routedConfig ?? mirror.config;
    return { routing: { mirror, config, modules: new Set(this.scanned.added) }, dryRun };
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
      const fix = 'Fix: provide it with useClass, or call routes() after compile().';
      const owner = this.subject.handover.engine.plan.declarations().find(({ source }) => source === enhancer.source);
      if (!owner || !isFromPackage(owner.module.type))
        this.warn({ code: 'NOT_CHECKED', message: `${message}\n${fix}` });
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

function metadataOf(controller: Type, handler: object): Route['metadata'] {
  const keys = [controller, handler].flatMap((it) => Reflect.getMetadataKeys(it) as (string | symbol)[]);
  const valueOf = (key: string | symbol): unknown =>
    [handler, controller].map((it) => read(key, it)).find((it) => it !== undefined);
  return Object.fromEntries(keys.filter((key) => !isNestsKey(String(key))).map((key) => [key, valueOf(key)]));
}

/** TypeScript's keys, Nest's, and those of Nest's packages. */
function isNestsKey(key: string): boolean {
  const prefix =
    /^(design:|__fastify_route_|swagger\/|graphql:|microservices:|websockets:|THROTTLER:|cache_module:|@?inversify)/;
  return (
    [...Object.values(KEYS), 'host', 'class_serializer:options', '__sseOptions__'].includes(key) || prefix.test(key)
  );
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
function refuseGuess({ failure, guess, standIns, configFailure }: DryRun, fix: string): void {
  if (!failure && !guess) return;
  const reason = failure
    ? `the set-up did not get to its end: ${messageOf(failure.error)}`
    : `the set-up's ${guess}() may depend on ${listOf(standIns.used, String)}, and no provider was built.`;
  throw new NestboxError(
    'NOT_CHECKED',
    `The routes are not known, since ${reason}\n${configFailure?.message ?? `Fix: ${fix}`}`,
    failure && { cause: failure.error },
  );
}
