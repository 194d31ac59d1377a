// The options `databases` and `allowConnections`, in Jest's main process.
import type { Isolation } from '../../../databases/options';
import type { Surroundings } from '../../../databases/requests';
import { messageOf } from '../../../errors/names';
import type { Fields } from '../../../host/predicates';
import { setEnv } from '../../../host/set-env';
import { Keepers } from '../../databases/keepers';
import { workerFence } from '../../databases/worker-fence';
import { withJestCore } from '../adapter/core';
import { type Run, aroundTests } from '../adapter/test-runner';
import { type DatabasesOfRun, NO_DATABASES } from '../options';
import { hasIsolation, isolationAt, keyOf, register, withSetup } from './isolation';

const USUAL_ENVIRONMENT = /jest-environment-(node|jsdom)[\\/]build/;
/** The fence sets these for a worker. */
const OF_FENCE = ['NODE_OPTIONS', 'NESTBOX_FENCE'];

export function withDatabases(config: Fields, isolation: Isolation, isRoot: boolean, stack: string): Fields {
  if (!hasIsolation()) withJestCore(() => aroundTests(runWithCopies));
  return register(config, isolation, isRoot, stack);
}

async function runWithCopies(run: Run): Promise<void> {
  const keepers = new Keepers();
  const env = { ...process.env };
  let prepared: Awaited<ReturnType<typeof prepareProjects>>;
  try {
    prepared = await prepareProjects(run, keepers, env);
  } catch (error) {
    await keepers.close();
    return run.refuse(messageOf(error));
  }
  const { shared, early } = prepared;
  const fence = workerFence();
  let faults: string[];
  try {
    Object.assign(process.env, early?.variables, { NESTBOX_DATABASES: JSON.stringify(shared) });
    // Jest starts its workers at once, and they take the fence with them.
    if (early) fence.raiseFence(early.rules);
    const ended = run.start((path, failure) => keepers.end(path, failure));
    if (!run.isInBand) fence.lowerFence();
    await ended;
  } finally {
    fence.lowerFence();
    // The global teardown may read the variables.
    for (const variable of [...Object.keys(shared.outside), 'NESTBOX_DATABASES']) setEnv(variable, env[variable]);
    faults = await keepers.close();
  }
  if (faults.length > 0) await run.refuse(faults.join('\n\n'));
}

async function prepareProjects(
  run: Run,
  keepers: Keepers,
  env: NodeJS.ProcessEnv,
): Promise<{ shared: DatabasesOfRun; early?: Surroundings }> {
  const shared: DatabasesOfRun = { keepers: {}, outside: {} };
  const keys = run.projects.map(({ config }) => keyOf(config, run));
  const areAllFenced = keys.every(([key]) => key !== NO_DATABASES);
  let early: Surroundings | undefined;
  for (const [index, project] of run.projects.entries()) {
    const [key, isRoots] = keys[index]!;
    // A project without the options gets the files too, to take back what another has set in the same worker.
    const config = Object.freeze(withSetup(project.config, key));
    project.config = config;
    if (key === NO_DATABASES || key in shared.keepers) continue;
    const keeper = await keepers.open({
      isolation: isolationAt(key),
      env,
      roots: [isRoots ? run.rootDir : config.rootDir, config.rootDir],
      hasGlobalSetup: run.hasGlobalSetup || Boolean(config.globalSetup),
    });
    shared.keepers[key] = keeper.folder;
    for (const variable of [...keeper.variables, ...OF_FENCE]) shared.outside[variable] = env[variable] ?? null;
    // A test environment runs before any setup file. That of a project without the options is not to be fenced.
    if (areAllFenced || !USUAL_ENVIRONMENT.test(String(config.testEnvironment)))
      early = { rules: keeper.early.rules, variables: { ...early?.variables, ...keeper.early.variables } };
  }
  return { shared, early };
}
