// The options `databases` and `allowConnections`, in Vitest's main process. Vitest runs this as a global setup.
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import type { Isolation } from '../../../databases/options';
import { fenceVariables } from '../../../host/fence/offspring';
import { Keepers } from '../../databases/keepers';
import { type Project, addSetupFile, aroundRuns, whenFileEnds } from '../adapter/project';

const HAS_KEEPERS = Symbol.for('nestbox.vitest.databases');

/**
 * The copies are made when the first spec is due, since only then have all of the project's global setups run. They
 * last for one run, so that watch mode sees a new migration.
 */
export function setup({ vitest }: Project): void {
  if (!vitest || HAS_KEEPERS in vitest.config) return;
  Object.defineProperty(vitest.config, HAS_KEEPERS, { value: true });
  const keepers = new Keepers();
  const root = vitest.getRootProject().config;
  const rootEnv = root.env;
  // A project that extends the root config has the same text.
  const inherited = rootEnv?.NESTBOX_DATABASES;
  const setupFile = createRequire(__filename).resolve('./vitest-databases.mjs');
  const isOwn = (path: string): boolean => dirname(path) === dirname(setupFile).replaceAll('\\', '/');

  async function giveCopies(project: Project): Promise<void> {
    const { config } = project;
    const text = config.env?.NESTBOX_DATABASES ?? inherited;
    if (!text || config.browser?.enabled) return;
    const env: NodeJS.ProcessEnv = { ...process.env, ...rootEnv, ...config.env };
    const { folder, early } = await keepers.open({
      isolation: JSON.parse(text) as Isolation,
      roots: [text === inherited ? root.root : config.root, config.root],
      env,
      hasGlobalSetup: ![root, config].flatMap((it) => it.globalSetup ?? []).every(isOwn),
    });
    // An environment runs before any setup file, so the worker starts behind the fence.
    const fence = fenceVariables(early.rules, env.NODE_OPTIONS);
    config.env = { ...config.env, ...early.variables, ...fence, NESTBOX_KEEPER: folder };
    addSetupFile(project, setupFile);
    // By default Vitest runs the setup files side by side, and the project's own may read the variables.
    for (const { sequence } of [root, config]) sequence.setupFiles = 'list';
  }

  let verdicts: Promise<string[]>[] = [];
  whenFileEnds(vitest, (path, failure) => {
    // A file that has failed has shown its own attempts.
    verdicts.push(keepers.end(path, failure).then((breaches) => (failure === undefined ? breaches : [])));
  });

  aroundRuns(vitest, async (projects, run) => {
    const before = new Map([...projects].map(({ config }) => [config, config.env]));
    let faults: string[];
    try {
      for (const project of projects) await giveCopies(project);
      await run();
    } finally {
      for (const [config, env] of before) config.env = env;
      faults = [...(await Promise.all(verdicts)).flat(), ...(await keepers.close())];
      verdicts = [];
    }
    if (faults.length > 0) throw new Error(faults.join('\n\n'));
  });
}
