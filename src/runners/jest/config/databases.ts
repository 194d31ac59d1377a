// The option `databases`, in Jest's main process.
import { createRequire } from 'node:module';
import type { Databases } from '../../../databases/options';
import type { Fields } from '../../../host/predicates';
import { Keepers } from '../../databases/keepers';
import { setEnv } from '../../../host/set-env';
import { withJestCore } from '../adapter/core';
import { type Run, aroundTests } from '../adapter/test-runner';
import { type DatabasesOfRun, databasesKeyIn } from '../options';

interface Registry {
  /** A config holds only its index here, since Jest prints configs and shows their globals to specs. */
  readonly options: Databases[];
  /** That of a root config, for its projects that have none. */
  forProjects?: number;
}

/** The CommonJS and the ES module build share it. */
const REGISTRY = Symbol.for('nestbox.jest.databases');
const holder = globalThis as { [REGISTRY]?: Registry };

const setupFile = (): string => createRequire(__filename).resolve('./jest-databases.js');

/** @param isRoot Whether the config's `projects` get the option too. */
export function withDatabases(config: Fields, databases: Databases, isRoot: boolean): Fields {
  if (!holder[REGISTRY]) withJestCore(() => aroundTests(runWithCopies));
  const registry = (holder[REGISTRY] ??= { options: [] });
  if (!registry.options.includes(databases)) registry.options.push(databases);
  const key = registry.options.indexOf(databases);
  if (isRoot) registry.forProjects = key;
  return withSetup(config, databasesKeyIn(config) ?? key);
}

/** The setup file refuses to go on without copies, so a run that nestbox has no hold on reaches no database. */
function withSetup<T extends Fields>(config: T, key: number | undefined): T {
  const files = (config.setupFiles ?? []) as string[];
  if (files[0] === setupFile() && databasesKeyIn(config) === key) return config;
  return {
    ...config,
    setupFiles: [setupFile(), ...files.filter((path) => path !== setupFile())],
    globals: { ...(config.globals as object), __nestboxDatabases__: key },
  };
}

async function runWithCopies(run: Run): Promise<void> {
  const keepers = new Keepers();
  const env = { ...process.env };
  let shared: DatabasesOfRun;
  try {
    shared = await prepareProjects(run, keepers, env);
  } catch (error) {
    await keepers.close();
    return run.refuse(error as Error);
  }
  try {
    process.env.NESTBOX_DATABASES = JSON.stringify(shared);
    await run.start();
    await keepers.finish();
  } finally {
    // Specs that ran in this process have changed the variables, which the global teardown may read.
    for (const variable of [...Object.keys(shared.outside), 'NESTBOX_DATABASES']) setEnv(variable, env[variable]);
    await keepers.close();
  }
}

async function prepareProjects(run: Run, keepers: Keepers, env: NodeJS.ProcessEnv): Promise<DatabasesOfRun> {
  const { options, forProjects } = holder[REGISTRY]!;
  const shared: DatabasesOfRun = { keepers: {}, outside: {} };
  for (const project of run.projects) {
    const key = databasesKeyIn(project.config) ?? forProjects;
    // A project without the option gets the file too, to take back what another has set in the same worker.
    project.config = Object.freeze(withSetup(project.config, key));
    if (key === undefined) continue;
    const own = project.config.rootDir;
    const root = key === forProjects ? run.rootDir : own;
    const databases = options[key]!;
    shared.keepers[key] ??= await keepers.open({ databases, env, roots: [root, own] });
    for (const variable of Object.keys(databases)) shared.outside[variable] = env[variable] ?? null;
  }
  return shared;
}
