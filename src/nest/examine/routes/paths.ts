import { nameOf } from '../../../errors/names';
import type { ModuleNode } from '../../../graph/plan/module';
import { ignore } from '../../../host/ignore';
import type { Fields } from '../../../host/predicates';
import { PATH } from '../../../metadata/keys';
import { readClass } from '../../../metadata/read/classes';
import type { Type } from '../../../metadata/types';
import type { Mirror } from '../../handover/mirror';
import type { Config, Wrapper } from '../../installed/internals';
import { internal } from '../../installed/load-core';
import { COMMON, load } from '../../installed/packages';
import type { Preview } from '../preview';
import { type SetUp, undecidedCall } from '../set-up/dry-run';

export interface Path {
  readonly method: string;
  readonly path: string;
  readonly controller: Type;
  readonly handler: string;
  /** What a request may ask for. The empty text is for one that names no version. */
  readonly versions: readonly string[];
  /** The patterns that are text. */
  readonly hosts: readonly string[];
}

/** The routes of some modules, under one config. */
export interface Routing {
  readonly mirror: Mirror;
  readonly config: Config;
  readonly modules: ReadonlySet<ModuleNode>;
  /** What has made the config, if that was a dry run. */
  readonly setUp: SetUp | undefined;
  /** Whether the real application has this prefix and these versions. */
  readonly isCertain: boolean;
}

/** With the config of a dry run, or else with that of the module's own application. */
export function routingOf({ handover, scanned }: Preview, setUp: SetUp | undefined): Routing {
  const mirror = handover.mirror('routes()');
  const config = setUp?.config ?? handover.routedConfig ?? mirror.config;
  const isCertain = setUp ? !setUp.failure && !undecidedCall(setUp) : handover.routedConfig !== undefined;
  return { mirror, config, modules: new Set(scanned.added), setUp, isCertain };
}

export function isController(type: unknown): boolean {
  return readClass(PATH, type as Type) !== undefined;
}

export function handlerOf({ controller, handler }: Path): object {
  return (controller.prototype as Fields)[handler] as object;
}

export function describePath({ method, path, controller, handler }: Path): string {
  return `${method} ${path} (${nameOf(controller)}.${handler})`;
}

/** The parts of Nest's `RoutesResolver` that are used here. */
interface Resolver {
  logger: object;
  resolve(adapter: object, prefix: string): void;
  readonly routePathFactory: { create(metadata: object, method: number): string[] };
  readonly routerExplorer: Fields & { applyCallbackToRouter: (...args: Registration) => void };
}

type Found = Readonly<{ path: readonly string[]; requestMethod: number; methodName: string }>;
type Registration = [adapter: unknown, route: Found, Wrapper, moduleKey: string, metadata: Fields, host: unknown];

export function pathsOf(routing: Routing): Path[] {
  const paths: Path[] = [];
  const prefix = (routing.config.getGlobalPrefix!() as string).replace(/^(?=[^/])/, '/');
  resolverFor(routing, {}, (found) => paths.push(...found)).resolve({}, prefix);
  return paths;
}

/** Nest's router. It shows the paths of each handler to `take`, at the point where it would give them to the server. */
export function resolverFor(
  { mirror, config, modules }: Routing,
  adapter: object,
  take: (paths: Path[], register: () => void) => void,
): Resolver {
  const { core, injector } = mirror;
  // Its constructor is what gives a module its path, and in a preview or under only(…) that has not run.
  for (const { type, providers } of modules)
    if (type === core.RouterModule && providers.length > 0)
      new core.RouterModule(mirror.container.getModules(), (providers[0] as Fields).useValue);

  const { RequestMethod } = load<{ RequestMethod: Record<number, string> }>(COMMON, 'routes()');
  const container: unknown = Object.create(mirror.container, { getHttpAdapterRef: { value: () => adapter } });
  const inspector = internal('NoopGraphInspector');
  const resolver = new (internal('RoutesResolver'))(container, config, injector, inspector) as Resolver;
  const { routerExplorer: explorer, routePathFactory } = resolver;
  const register = explorer.applyCallbackToRouter.bind(explorer);
  resolver.logger = explorer.logger = { log: ignore, error: ignore };
  explorer.applyCallbackToRouter = (...args): void => {
    const [, { path: own, requestMethod, methodName: handler }, { token }, moduleKey, metadata, host] = args;
    if (!modules.has(mirror.nodes.get(moduleKey)!)) return;
    const versions = [metadata.methodVersion ?? metadata.controllerVersion]
      .flat()
      .map((it) => (typeof it === 'string' ? it : ''));
    const hosts = [host].flat().filter((it) => typeof it === 'string');
    const shared = { method: RequestMethod[requestMethod]!, controller: token as Type, handler, versions, hosts };
    const paths = own.flatMap((methodPath) => routePathFactory.create({ ...metadata, methodPath }, requestMethod));
    const found = paths.map((path) => ({ ...shared, path }));
    take(found, () => register(...args));
  };
  return resolver;
}
