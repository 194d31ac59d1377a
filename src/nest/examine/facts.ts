// All that is known of an application that was not built. Whatever has to run to learn it runs here, and rules only read.
// Wherever a real start may go another way, a fact says so in `isCertain`.
import type { Linked } from '../../graph/link/link';
import { DEFAULT_RULES } from '../../graph/plan/rules';
import type { Problem } from '../../errors/errors';
import type { Entry } from './entry/entry';
import { type Globals, globalsOf } from './own-enhancers';
import type { Preview } from './preview';
import { isController, routingOf } from './routes/paths';
import { type Trial, tryRoutes } from './routes/trial';
import { type Configured, runConfigure } from './set-up/configure';
import { type SetUp, addedGlobals, dryRun } from './set-up/dry-run';

/** What is to be examined. */
export interface Subject {
  readonly linked: Linked;
  readonly graphProblems: readonly Problem[];
  readonly hasSetUp: boolean;
  /** If the set-up is the real entry file. */
  readonly entry: Entry | undefined;
  /** It loads Nest, so it is made only if needed. It is the same each time. */
  readonly preview: () => Promise<Preview>;
}

export interface Facts {
  readonly linked: Linked;
  readonly graphProblems: readonly Problem[];
  readonly usesNest: boolean;
  /** A microservice and an application context have neither routes nor middleware. */
  readonly isHttp: boolean;
  readonly hasSetUp: boolean;
  /** How the set-up of main.ts went, if it was given and could run. */
  readonly setUp: SetUp | undefined;
  readonly globals: Globals;
  /** What the `configure()` of each module did. */
  readonly configured: readonly Configured[];
  /** What the platform made of the routes, if it could be given them. */
  readonly trial: Trial | undefined;
}

export async function factsOf({ linked, graphProblems, hasSetUp, entry, preview }: Subject): Promise<Facts> {
  const { plan, bindings } = linked;
  const usesNest = entry !== undefined || plan.rules !== DEFAULT_RULES;
  const isHttp = !entry || entry.kind === 'http';

  // An entry file would take an empty application for its own.
  const runsSetUp = usesNest && hasSetUp && !(entry && (await preview()).isEmpty);
  const setUp = runsSetUp ? await dryRun(await preview(), entry) : undefined;
  const globals = globalsOf(plan, setUp ? addedGlobals(await preview(), setUp.config, setUp) : () => []);
  const configured = isHttp ? await Promise.all(plan.modules.map(runConfigure)) : [];

  const mounts = configured.flatMap((it) => it.mounts);
  const controllers = bindings.filter(({ role }) => role === 'controller');
  const hasRoutes = usesNest && isHttp && mounts.length + controllers.length > 0;
  // Nest's router stops at a class that is no controller.
  const canRoute = hasRoutes && controllers.every(({ source }) => isController(source)) && !(await preview()).isEmpty;
  const trial = canRoute ? await tryRoutes(await preview(), routingOf(await preview(), setUp), mounts) : undefined;
  return { linked, graphProblems, usesNest, isHttp, hasSetUp, setUp, globals, configured, trial };
}
