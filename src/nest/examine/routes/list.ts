import type { Engine } from '../../../container/engine';
import { NestboxError, type Warning, explained } from '../../../errors/errors';
import { listOf, messageOf } from '../../../errors/names';
import { Overrides } from '../../../graph/plan/overrides';
import type { Plan } from '../../../graph/plan/plan';
import { replace } from '../../../graph/replace';
import type { Scanned } from '../../../graph/scan/scan';
import type { Loose } from '../../../host/loose';
import { classOf, isObject, isPlainObject } from '../../../host/predicates';
import * as KEYS from '../../../metadata/keys';
import { ENHANCERS, type EnhancerKind, declaredOn } from '../../../metadata/read/enhancers';
import { read } from '../../../metadata/read/reflect';
import type { Type } from '../../../metadata/types';
import { isFromPackage } from '../from-package';
import { type Globals, Unbuilt, globalsOf, pipedParameters } from '../own-enhancers';
import type { Preview } from '../preview';
import { type SetUp, addedGlobals, undecidedCall } from '../set-up/dry-run';
import { explainConfigError } from '../set-up/real-config';
import { mayHaveMethod } from '../source-text';
import { type Path, type Routing, handlerOf, pathsOf } from './paths';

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

/** @internal */
export interface Listing {
  readonly routes: Route[];
  readonly globals: Globals;
  /** What the list lacks. */
  readonly warnings: Warning[];
}

/** @internal @param fix What to do if the routes depend on a provider that was not built. */
export function listRoutes(preview: Preview, routing: Routing, fix: string): Listing {
  const { handover, scanned } = preview;
  if (routing.setUp) refuseUndecided(routing.setUp, fix);
  const added = addedGlobals(preview, routing.config, routing.setUp);
  const globals = globalsOf(planWithoutOverrides(scanned), added, (it) => resultOf(handover.engine, it));
  const routes = pathsOf(routing).map((path) => routeOf(path, globals));
  const ofFactories = routes.length > 0 ? unbuiltGlobals(handover.engine.plan, globals) : [];
  return { routes, globals, warnings: [...leftOutControllers(preview), ...ofFactories] };
}

function routeOf(path: Path, globals: Globals): Route {
  const { controller } = path;
  const handler = handlerOf(path);
  const all = (kind: EnhancerKind, more: unknown[] = []): unknown[] =>
    [...globals(kind), ...declaredOn(controller, handler, kind), ...more].flatMap((it) => shownAs(it, kind));
  const ofParameters = pipedParameters(controller, path.handler).flatMap(({ pipes }) => pipes ?? []);
  return {
    method: path.method,
    path: path.path,
    controller,
    handler: path.handler,
    guards: all('guard'),
    interceptors: all('interceptor'),
    pipes: all('pipe', ofParameters),
    filters: all('filter').reverse(),
    metadata: metadataOf(controller, handler),
  };
}

/** Nest passes over an enhancer that lacks its method, or does not start. */
function shownAs(enhancer: unknown, kind: EnhancerKind): unknown[] {
  if (enhancer instanceof Unbuilt) return [enhancer.source];
  if (!mayHaveMethod(enhancer, ENHANCERS[kind].method)) return [];
  return [isObject(enhancer) && !isPlainObject(enhancer) ? classOf(enhancer) : enhancer];
}

function unbuiltGlobals(plan: Plan, globals: Globals): Warning[] {
  const isOwnFactory = (enhancer: unknown): boolean => {
    if (!(enhancer instanceof Unbuilt)) return false;
    const owner = plan.declarations().find(({ source }) => source === enhancer.source);
    return !owner || !isFromPackage(owner.module.type);
  };
  const kinds = (['guard', 'interceptor', 'pipe', 'filter'] as const).filter((kind) =>
    globals(kind).some(isOwnFactory),
  );
  return kinds.map((kind) => {
    const reason = `A global ${kind} comes from a factory that has not run, so routes() lists the factory and not a class.`;
    return { code: 'NOT_CHECKED', ...explained(reason, 'provide it with useClass, or call routes() after compile().') };
  });
}

/** A spec that asks whether every route has a guard would pass without having seen these. */
function leftOutControllers({ handover, scanned }: Preview): Warning[] {
  const kept = new Set(handover.engine.plan.bindings().map(({ token }) => token));
  const all = scanned.added.flatMap((module) => module.real ?? module).flatMap((it) => it.controllers);
  const missing = new Set(all.filter((it) => !kept.has(it)));
  if (missing.size === 0) return [];
  const reason = `routes() lacks the routes of ${listOf(missing)}, which only(…) or useMocks() has left out.`;
  return [{ code: 'NOT_CHECKED', ...explained(reason, 'call it on the module that check() gives.') }];
}

function planWithoutOverrides(scanned: Scanned): Plan {
  const { base } = scanned;
  const settings = { ...base.settings, overrides: new Overrides() };
  return replace({ ...scanned, base: base.with({ settings, numbering: { generation: 0, nextId: 0 } }) }).plan;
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

/** A list with a wrong path, or with a guard that production may lack, is worse than none. */
function refuseUndecided(setUp: SetUp, fix: string): void {
  const { failure, reads, configFailure } = setUp;
  const call = undecidedCall(setUp);
  if (!failure && !call) return;
  const why = failure
    ? `the set-up did not get to its end: ${messageOf(failure.error)}`
    : `the set-up's ${call!.method}() may depend on ${listOf(reads, String)}, and no provider was built.`;
  const ofConfig = configFailure && explainConfigError(configFailure.error);
  const reason = `The routes are not known, since ${why}${ofConfig ? `\n${ofConfig.reason}` : ''}`;
  throw new NestboxError('NOT_CHECKED', reason, {
    fix: ofConfig?.fix ?? fix,
    ...(failure && { cause: failure.error }),
  });
}
