// The application's own adapter has its middleware, and may be closed to new routes. So routes are tried on a new one.
import type { AnyFunction, Fields } from '../../host/predicates';
import type { Type } from '../../metadata/types';
import type { Adapter, PlatformName } from '../invoke/platforms';

/** An adapter without routes, which tells paths apart as `own` does. */
export function freshAdapter(name: PlatformName, Fresh: Type<Adapter>, own: Adapter | undefined): Adapter {
  if (own?.getType() !== name) return new Fresh();
  if (name === 'fastify') return new Fresh(fastifyOptionsOf(own));
  const adapter = new Fresh();
  const { caseSensitive, strict } = expressRouterOf(own);
  Object.assign(expressRouterOf(adapter), { caseSensitive, strict });
  return adapter;
}

/** Newer releases of Fastify take the router's options under `routerOptions`, and warn of them elsewhere. */
function fastifyOptionsOf(adapter: Adapter): Fields {
  const given = (adapter.getInstance().initialConfig ?? {}) as Fields & { routerOptions?: Fields };
  const { exposeHeadRoutes, routerOptions } = given;
  const caseSensitive = routerOptions?.caseSensitive ?? given.caseSensitive;
  if (caseSensitive !== false) return { exposeHeadRoutes };
  return routerOptions ? { exposeHeadRoutes, routerOptions: { caseSensitive } } : { exposeHeadRoutes, caseSensitive };
}

/** The router keeps the settings that held when it was made, whatever is set later. Express 4 has it in `_router`. */
function expressRouterOf(adapter: Adapter): Fields {
  const app = adapter.getInstance() as Fields & { lazyrouter?: AnyFunction };
  app.lazyrouter?.();
  return (app._router ?? app.router ?? app) as Fields;
}
