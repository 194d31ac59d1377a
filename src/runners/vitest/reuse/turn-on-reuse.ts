import { pathToFileURL } from 'node:url';
import { fastOption } from '../../options';
import { sayOnce } from '../../run-directory';
import { type Project, besideNestbox, optionsOfProject } from '../reach-project';
import { type PoolWorker, keepWorkers, retired } from './keep-workers';

type VitestNode = Partial<Record<'ForksPoolWorker' | 'ThreadsPoolWorker', { prototype: PoolWorker }>>;

const REPORTER = {
  onTestRunEnd(files: readonly unknown[], errors: readonly unknown[], reason: string): void {
    const say = (text: string): unknown => process.stderr.write(`nestbox: ${text}\n`);
    if (reason === 'failed' || errors.length > 0)
      say('reuse is on. To see whether it causes a failure, run again with NESTBOX_FAST=0.');
    else if (retired.count > Math.max(5, files.length / 2))
      say(`reuse gained little: ${retired.count} spec files could not share a worker. NESTBOX_DEBUG=1 says why.`);
    retired.count = 0;
  },
};

/** Has a project reuse its workers if its options ask for that, or says why it cannot. */
export async function turnOnReuse(project: Project): Promise<void> {
  const reuse = fastOption(optionsOfProject(project)?.reuse);
  const { config, vitest } = project;
  // Without isolation, Vitest reuses its workers itself. A vm pool has that setting too, but loads everything anew.
  if (!reuse || !vitest || (config.isolate === false && !config.pool.startsWith('vm'))) return;
  const { ForksPoolWorker, ThreadsPoolWorker } = (await import(
    pathToFileURL(`${vitest.distPath}/node.js`).href
  )) as VitestNode;
  const obstacles = {
    'it needs Vitest 4': !ForksPoolWorker || !ThreadsPoolWorker,
    'it needs Vitest 4.1': vitest.version.startsWith('4.0.'),
    'coverage counts each spec file in a worker of its own': vitest.config.coverage.enabled,
    [`it needs the pool forks or threads, not ${config.pool}`]: !['forks', 'threads'].includes(config.pool),
    'the config has a runner of its own': config.runner !== undefined,
    "it needs Vite's module runner": config.experimental?.viteModuleRunner === false,
  };
  const obstacle = Object.keys(obstacles).find((reason) => obstacles[reason]);
  if (obstacle) return sayOnce(`reuse is off in this run: ${obstacle}.`);
  for (const type of [ForksPoolWorker!, ThreadsPoolWorker!])
    keepWorkers(type.prototype, besideNestbox('./vitest-runner.mjs'));
  config.env = { ...config.env, NESTBOX_REUSE: JSON.stringify(reuse.fresh ?? []) };
  if (!vitest.reporters.includes(REPORTER)) vitest.reporters.push(REPORTER);
}
