// The option `databases`, in Vitest's main process. Vitest runs this as a global setup.
import { createRequire } from 'node:module';
import type { Databases } from '../../../databases/options';
import { Keepers } from '../../databases/keepers';
import { type Project, addSetupFile, aroundRuns } from '../adapter/project';

const HAS_KEEPERS = Symbol.for('nestbox.vitest.databases');

/** The copies are made when the first spec is due, since only then have all of the project's global setups run. */
export function setup({ vitest }: Project): void {
  if (!vitest || HAS_KEEPERS in vitest.config) return;
  Object.defineProperty(vitest.config, HAS_KEEPERS, { value: true });
  const keepers = new Keepers();
  const root = vitest.getRootProject().config;
  // A project that extends the root config has the same text.
  const inherited = root.env?.NESTBOX_DATABASES;

  async function giveCopies(project: Project): Promise<void> {
    const { config } = project;
    const text = config.env?.NESTBOX_DATABASES ?? inherited;
    if (!text || config.browser?.enabled) return;
    const keeper = await keepers.open({
      databases: JSON.parse(text) as Databases,
      roots: [text === inherited ? root.root : config.root, config.root],
      env: { ...process.env, ...root.env, ...config.env, NESTBOX_KEEPER: undefined },
    });
    config.env = { ...config.env, NESTBOX_KEEPER: keeper };
    addSetupFile(project, createRequire(__filename).resolve('./vitest-databases.mjs'));
    // By default Vitest runs the setup files side by side, and the project's own may read the variable.
    for (const { sequence } of [root, config]) sequence.setupFiles = 'list';
  }

  aroundRuns(
    vitest,
    async (projects, run) => {
      for (const project of projects) await giveCopies(project);
      await run().finally(() => keepers.finish());
    },
    () => keepers.close(),
  );
}
