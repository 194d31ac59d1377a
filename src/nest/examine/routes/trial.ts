// Has Nest put the routes on a real platform, with handlers that only note that they were reached.
import { messageOf } from '../../../errors/names';
import { ignore } from '../../../host/ignore';
import type { Methods } from '../../../host/patching';
import type { Fields } from '../../../host/predicates';
import type { Config } from '../../installed/internals';
import { type Adapter, hasOnePlatform, loadAdapterClass } from '../../invoke/platforms';
import type { Preview } from '../preview';
import { freshAdapter } from './fresh-adapter';
import { type Mount, type RefusedMount, refusedMounts } from './mounts';
import { type Path, type Routing, resolverFor } from './paths';
import { type Shadow, askedVersion, shadowOf, visitedHandler } from './shadows';

/** What a platform has made of the routes and of the paths of middleware. */
export interface Trial {
  readonly platform: string;
  /** Whether the application runs on that platform. */
  readonly isCertain: boolean;
  /** The first route that was refused. Nest stops there, so nothing else was tried. */
  readonly refusedRoute?: RefusedRoute;
  readonly refusedMounts: readonly RefusedMount[];
  readonly shadows: readonly Shadow[];
}

interface RefusedRoute {
  readonly route: Path | undefined;
  readonly cause: unknown;
  /** Whether no option of the real adapter can allow it. */
  readonly isCertain: boolean;
}

/** Nest's `VersioningType.URI`, which keeps versions apart whatever the real set-up does. */
const BY_URI = { type: 0 };
/** What Fastify refuses unless it has an option. */
const NEEDS_OPTION = /No strategy registered|is not safe/;

/** `undefined` for a platform that nestbox does not know, or that the runner cannot load. */
export async function tryRoutes(
  preview: Preview,
  routing: Routing,
  mounts: readonly Mount[],
): Promise<Trial | undefined> {
  const { isEntry = false, adapter: own } = routing.setUp ?? {};
  const platform = isEntry ? own?.getType() : preview.runtime.platformName();
  if (platform !== 'express' && platform !== 'fastify') return undefined;
  const Fresh = await loadAdapterClass(platform, 'routes()').catch(ignore);
  if (!Fresh) return undefined;
  const adapter = freshAdapter(platform, Fresh, own, routing);
  const isCertain = isEntry || hasOnePlatform() || preview.platform !== undefined;

  const given = routing.config.getVersioning!() as Fields | undefined;
  const assumed = routing.isCertain ? undefined : BY_URI;
  const versioning = given ? { ...given, extractor: askedVersion } : assumed;
  const { routes, refusedRoute } = await register(routing, versioning, adapter);
  if (refusedRoute) return { platform, isCertain, refusedRoute, refusedMounts: [], shadows: [] };

  // Fastify takes the most exact route, whatever the order.
  const shadows = (platform === 'express' ? routes : [])
    .flatMap((route) => route.versions.map((it) => shadowOf(route, it, adapter, versioning)).find(Boolean) ?? [])
    .filter(({ route, earlier }) => versioning !== BY_URI || earlier.versions.join() === route.versions.join());
  // This comes last, since middleware would stop the requests above.
  return { platform, isCertain, shadows, refusedMounts: await refusedMounts(routing, adapter, mounts) };
}

async function register(
  routing: Routing,
  versioning: Fields | undefined,
  adapter: Adapter,
): Promise<{ routes: Path[]; refusedRoute?: RefusedRoute }> {
  const config = Object.create(routing.config, { getVersioning: { value: () => versioning } }) as Config;
  const routes: Path[] = [];
  let current: Path | undefined;
  const resolver = resolverFor({ ...routing, config }, adapter, (paths, add) => {
    const explorer = resolver.routerExplorer;
    explorer.createCallbackProxy = explorer.createRequestScopedHandler = () => visitedHandler(paths[0]!);
    routes.push(...paths);
    current = paths[0];
    add();
    current = undefined;
  });
  // From Nest 12 on, the application may sort the routes, or refuse those that overlap.
  const app = Object.create(routing.mirror.core.NestApplication.prototype as object) as Methods;
  const logger = { warn: ignore };
  Object.assign(app, { config, httpAdapter: adapter, routesResolver: resolver, registerMiddleware: ignore, logger });
  try {
    await app.registerRouter!();
    return { routes };
  } catch (cause) {
    const isCertain = Boolean(routing.setUp?.isEntry) || !NEEDS_OPTION.test(messageOf(cause));
    return { routes, refusedRoute: { route: current, cause, isCertain } };
  }
}
