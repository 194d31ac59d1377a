// Has Nest put middleware that does nothing on a real platform, at the paths that each `configure()` has named.
import type { Findings } from '../../graph/plan/findings';
import { ignore } from '../../host/ignore';
import type { Methods } from '../../host/patching';
import type { AnyFunction } from '../../host/predicates';
import { messageOf } from '../../errors/names';
import { internal } from '../installed/load-core';
import type { Adapter } from '../invoke/platforms';
import { withRealTicks } from '../invoke/with-real-ticks';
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

/** The parts of Nest's `MiddlewareBuilder` that are used here. */
interface Builder extends Record<'apply' | 'exclude' | 'forRoutes', (...args: unknown[]) => Builder> {
  build(): { forRoutes: unknown[] }[];
}

export async function refusedMounts(
  { mirror, config }: Routing,
  adapter: Adapter,
  mounts: readonly Mount[],
  isPlatformKnown: boolean,
): Promise<Findings> {
  const findings: Findings = { problems: [], warnings: [] };
  if (mounts.length === 0) return findings;
  // Fastify loads a plugin for its first middleware. If a runner cannot load it, no path is at fault.
  const prepare = async (): Promise<unknown> => await (adapter.createMiddlewareFactory as AnyFunction)(0);
  if (!(await withRealTicks(prepare).catch(ignore))) return findings;
  const nest = new (internal('MiddlewareModule'))() as Methods;
  // This would call each module's configure() again.
  nest.resolveMiddleware = ignore;
  await nest.register!(undefined, mirror.container, config, mirror.injector, adapter);
  for (const { module, routes, excluded, isCertain } of mounts) {
    const builder = new (internal('MiddlewareBuilder'))(
      nest.routesMapper,
      adapter,
      nest.routeInfoPathExtractor,
    ) as Builder;
    try {
      builder
        .apply(ignore)
        .exclude(...excluded)
        .forRoutes(...routes);
      for (const route of builder.build().flatMap((it) => it.forRoutes))
        await nest.registerHandler!(adapter, route, ignore);
    } catch (cause) {
      const message =
        `The middleware of ${module}.configure() cannot be registered on ${adapter.getType()}: ${messageOf(cause)}\n` +
        'Fix: change that path in forRoutes() or exclude().';
      if (isCertain && isPlatformKnown) findings.problems.push({ code: 'INVALID_ROUTE', message, path: [], cause });
      else findings.warnings.push({ code: 'INVALID_ROUTE', message });
    }
  }
  return findings;
}
