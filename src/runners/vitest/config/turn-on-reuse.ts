import { switchIn } from '../../options';
import { sayOnce } from '../../run-directory';
import { keepWorkers, retired } from '../adapter/pool';
import type { Project } from '../adapter/project';
import { CAN_REUSE } from '../adapter/releases';
import { compileAhead } from './compile-ahead';
import { besideNestbox, optionsOfProject } from './reach-project';

const REPORTER = {
  onTestRunEnd(files: readonly unknown[], errors: readonly unknown[], reason: string): void {
    if (reason === 'failed' || errors.length > 0)
      process.stderr.write(
        'nestbox: reuse is on. To see whether it causes a failure, run again with NESTBOX_FAST=0.\n',
      );
    else if (retired.count > Math.max(5, files.length / 2))
      sayOnce(`reuse gained little: ${retired.count} spec files could not share a worker. NESTBOX_DEBUG=1 says why.`);
    retired.count = 0;
  },
};

/** Has a project reuse its workers if its options ask for that, or says why it cannot. */
export async function turnOnReuse(project: Project): Promise<void> {
  const { reuse } = optionsOfProject(project) ?? {};
  const { config, vitest } = project;
  if (!(switchIn('NESTBOX_FAST') ?? reuse) || !vitest) return;
  const { coverage } = vitest.config;
  const obstacles = {
    [`it needs Vitest 4.1 or 5, not ${vitest.version}`]: !CAN_REUSE.test(vitest.version),
    [`it needs the pool forks or threads, not ${config.pool}`]: !['forks', 'threads'].includes(config.pool),
    'the config has `isolate: false`. Take that out: reuse keeps each spec file apart, and is often faster':
      config.isolate === false,
    'the config has a coverage provider of its own': coverage.enabled && coverage.provider === 'custom',
    'the config has a runner of its own': config.runner !== undefined,
    "it needs Vite's module runner": config.experimental?.viteModuleRunner === false,
  };
  const obstacle = Object.keys(obstacles).find((reason) => obstacles[reason]);
  if (obstacle) return sayOnce(`reuse is off in this run: ${obstacle}.`);
  const areKept = await keepWorkers(vitest, besideNestbox('./vitest-runner.mjs'));
  if (!areKept) return;
  compileAhead(project);
  config.env = { ...config.env, NESTBOX_REUSE: JSON.stringify((typeof reuse === 'object' && reuse.fresh) || []) };
  if (!vitest.reporters.includes(REPORTER)) vitest.reporters.push(REPORTER);
}
