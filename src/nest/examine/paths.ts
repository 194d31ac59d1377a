import type { ModuleNode } from '../../graph/plan/module';
import { ignore } from '../../host/ignore';
import type { Fields } from '../../metadata/predicates';
import type { Type } from '../../metadata/types';
import type { Mirror } from '../handover/mirror';
import type { Config, Wrapper } from '../installed/internals';
import { internal } from '../installed/load-core';
import { COMMON, load } from '../installed/packages';

export interface Path {
  readonly method: string;
  readonly path: string;
  readonly controller: Type;
  readonly handler: string;
}

/** The parts of Nest's `RoutesResolver` that are used here. */
interface Resolver {
  logger: object;
  resolve(adapter: object, prefix: string): void;
  readonly routePathFactory: { create(metadata: object, method: number): string[] };
  readonly routerExplorer: {
    applyCallbackToRouter(adapter: unknown, route: Found, wrapper: Wrapper, moduleKey: string, metadata: object): void;
  };
}

interface Found {
  readonly path: readonly string[];
  readonly requestMethod: number;
  readonly methodName: string;
}

/** Has Nest's router find the routes of these modules, and takes each where Nest would give it to the server. */
export function pathsOf(mirror: Mirror, config: Config, modules: ReadonlySet<ModuleNode>): Path[] {
  const { container, core, injector } = mirror;
  // Its constructor is what gives a module its path, and in a preview or under only(…) that has not run.
  for (const { type, providers } of modules)
    if (type === core.RouterModule && providers.length > 0)
      new core.RouterModule(container.getModules(), (providers[0] as Fields).useValue);

  const { RequestMethod } = load<{ RequestMethod: Record<number, string> }>(COMMON, 'routes()');
  const resolver = new (internal('RoutesResolver'))(
    container,
    config,
    injector,
    internal('NoopGraphInspector'),
  ) as Resolver;
  const paths: Path[] = [];
  resolver.logger = { log: ignore };
  resolver.routerExplorer.applyCallbackToRouter = (_adapter, route, { token }, moduleKey, metadata): void => {
    if (!modules.has(mirror.nodes.get(moduleKey)!)) return;
    const { requestMethod, methodName: handler } = route;
    for (const methodPath of route.path)
      for (const path of resolver.routePathFactory.create({ ...metadata, methodPath }, requestMethod))
        paths.push({ method: RequestMethod[requestMethod]!, path, controller: token as Type, handler });
  };
  resolver.resolve({}, (config.getGlobalPrefix!() as string).replace(/^(?=[^/])/, '/'));
  return paths;
}
