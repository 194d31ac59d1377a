// Has Nest put middleware that does nothing on a real platform, at the paths that each `configure()` has named.
import { ignore } from '../../../host/ignore';
import type { Methods } from '../../../host/patching';
import type { AnyFunction } from '../../../host/predicates';
import { internal } from '../../installed/load-core';
import type { Adapter } from '../../invoke/platforms';
import { withRealTicks } from '../../invoke/with-real-ticks';
import type { Routing } from './paths';

/** One `exclude(…).forRoutes(…)`. */
export interface Mount {
  /** The name of the module. */
  readonly module: string;
  readonly routes: readonly unknown[];
  readonly excluded: readonly unknown[];
  /** Whether the call is made whatever the module's fields hold. */
  readonly isCertain: boolean;
}

export interface RefusedMount extends Mount {
  readonly cause: unknown;
}

/** The parts of Nest's `MiddlewareBuilder` that are used here. */
interface Builder extends Record<'apply' | 'exclude' | 'forRoutes', (...args: unknown[]) => Builder> {
  build(): { forRoutes: unknown[] }[];
}

export async function refusedMounts(
  { mirror, config }: Routing,
  adapter: Adapter,
  mounts: readonly Mount[],
): Promise<RefusedMount[]> {
  if (mounts.length === 0) return [];
  // Fastify loads a plugin for its first middleware. If a runner cannot load it, no path is at fault.
  const prepare = async (): Promise<unknown> => await (adapter.createMiddlewareFactory as AnyFunction)(0);
  if (!(await withRealTicks(prepare).catch(ignore))) return [];
  const nest = new (internal('MiddlewareModule'))() as Methods;
  // This would call each module's configure() again.
  nest.resolveMiddleware = ignore;
  await nest.register!(undefined, mirror.container, config, mirror.injector, adapter);
  const refused: RefusedMount[] = [];
  for (const mount of mounts) {
    const builder = new (internal('MiddlewareBuilder'))(
      nest.routesMapper,
      adapter,
      nest.routeInfoPathExtractor,
    ) as Builder;
    try {
      builder
        .apply(ignore)
        .exclude(...mount.excluded)
        .forRoutes(...mount.routes);
      for (const route of builder.build().flatMap((it) => it.forRoutes))
        await nest.registerHandler!(adapter, route, ignore);
    } catch (cause) {
      refused.push({ ...mount, cause });
    }
  }
  return refused;
}
