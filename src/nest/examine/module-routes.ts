import type { Warning } from '../../errors/errors';
import type { Preview } from './preview';
import { type Route, listRoutes } from './routes/list';
import { routingOf } from './routes/paths';
import { tryRoutes } from './routes/trial';
import { routeConflicts } from './rules/route-conflicts';
import { type SetUp, dryRun } from './set-up/dry-run';

const FIX = 'call routes() on a module from compile(), with doubles for what needs a database.';

/**
 * Gives `routes()` of one testing module. Its set-up runs once at most.
 * @param checked What the set-up did, if `check()` has run it already.
 */
export function moduleRoutes(
  preview: Preview,
  warn: (warning: Warning) => void,
  checked?: SetUp,
): () => Promise<Route[]> {
  const { handover, setups } = preview;
  let setUp = checked && Promise.resolve(checked);
  return async () => {
    // An application may have been given more than `configureApp` does.
    await handover.application;
    if (!handover.application && setups.length > 0) setUp ??= dryRun(preview);
    const routing = routingOf(preview, handover.application ? undefined : await setUp);
    const { routes, globals, warnings } = listRoutes(preview, routing, FIX);
    const trial = await tryRoutes(preview, routing, []);
    // Only `check()` fails for what it finds.
    const conflicts = routeConflicts({ trial: trial && { ...trial, isCertain: false }, globals });
    for (const it of [...warnings, ...conflicts.flatMap((finding) => ('warning' in finding ? finding.warning : []))])
      warn(it);
    return routes;
  };
}
