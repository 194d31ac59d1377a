// The application's own adapter has its middleware, and may be closed to new routes. So routes are tried on a new one.
import { ignore } from '../../../host/ignore';
import type { AnyFunction, Fields } from '../../../host/predicates';
import { read } from '../../../metadata/read/reflect';
import type { Type } from '../../../metadata/types';
import type { Adapter, PlatformName } from '../../invoke/platforms';
import { type Routing, handlerOf, pathsOf } from './paths';

interface Fastify {
  hasConstraintStrategy(name: string): boolean;
  addConstraintStrategy(strategy: object): void;
}

/** The options of Fastify's router that decide which paths it takes. */
const PATH_OPTIONS = ['caseSensitive', 'allowUnsafeRegex', 'ignoreTrailingSlash', 'ignoreDuplicateSlashes'];

/** An adapter without routes, which tells paths apart as `own` does. */
export function freshAdapter(
  name: PlatformName,
  Fresh: Type<Adapter>,
  own: Adapter | undefined,
  routing: Routing,
): Adapter {
  if (own?.getType() !== name) return new Fresh();
  if (name === 'fastify') return withConstraintsOf(own, new Fresh(fastifyOptionsOf(own)), routing);
  const adapter = new Fresh();
  const { caseSensitive, strict } = expressRouterOf(own);
  Object.assign(expressRouterOf(adapter), { caseSensitive, strict });
  return adapter;
}

/** Newer releases of Fastify take the router's options under `routerOptions`, and warn of them elsewhere. */
function fastifyOptionsOf(adapter: Adapter): Fields {
  const given = (adapter.getInstance().initialConfig ?? {}) as Fields & { routerOptions?: Fields };
  const { exposeHeadRoutes, routerOptions } = given;
  const options = Object.fromEntries(PATH_OPTIONS.map((name) => [name, routerOptions?.[name] ?? given[name]]));
  return routerOptions ? { exposeHeadRoutes, routerOptions: options } : { exposeHeadRoutes, ...options };
}

/** Fastify refuses a route with a constraint that it has not been taught. */
function withConstraintsOf(own: Adapter, fresh: Adapter, routing: Routing): Adapter {
  const [taught, untaught] = [own, fresh].map((it) => it.getInstance() as unknown as Fastify) as [Fastify, Fastify];
  const constraints = pathsOf(routing).map((path) => read<Fields>('__fastify_route_constraints__', handlerOf(path)));
  for (const name of constraints.flatMap((it) => Object.keys(it ?? {}))) {
    if (taught.hasConstraintStrategy(name) && !untaught.hasConstraintStrategy(name))
      untaught.addConstraintStrategy({ name, storage: () => new Map(), deriveConstraint: ignore });
  }
  return fresh;
}

/** The router keeps the settings that held when it was made, whatever is set later. Express 4 has it in `_router`. */
function expressRouterOf(adapter: Adapter): Fields {
  const app = adapter.getInstance() as Fields & { lazyrouter?: AnyFunction };
  app.lazyrouter?.();
  return (app._router ?? app.router ?? app) as Fields;
}
