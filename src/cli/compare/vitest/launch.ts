// Starts the project's Vitest for one side, through its Node API, which takes a plugin that the config does not have.
import { appendFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type * as VitestNode from 'vitest/node';
import { setEnv } from '../../../host/set-env';
import type { Fields } from '../../../host/predicates';
import { type Project, addSetupFile, ignoreAliases } from '../../../runners/vitest/adapter/project';
import { CAN_REUSE } from '../../../runners/vitest/adapter/releases';
import { type Results, filesOf, finishJob, readJob } from '../run/job';
import { leadsToNestbox } from '../run/leads-to-nestbox';
import { fileResultsOfVitest, textOfErrors } from './results';

const job = readJob();
const files = filesOf(job.directory);
const beside = createRequire(__filename).resolve;
const importFile = async <T>(path: string): Promise<T> => (await import(pathToFileURL(path).href)) as T;
process.argv = [process.execPath, job.bin, ...job.args];

const { parseCLI, startVitest, version } = await importFile<typeof VitestNode>(
  createRequire(job.bin).resolve('vitest/node'),
);
const { nestbox } = await importFile<{ nestbox: () => VitestNode.Vite.Plugin }>(beside('./vitest-plugin.mjs'));
const { filter, options } = parseCLI(['vitest', ...job.args]);
const { exclude, ...given } = options;
const added = job.hasNestbox ? [nestbox()] : [];
let ownConfig: Pick<Results, 'configFile' | 'isConfigured' | 'isolated'> = { isConfigured: false };
const reporter: VitestNode.Reporter = {
  onInit: prepareProjects,
  onTestModuleQueued: () => appendFileSync(files.progress, '.'),
};

const fsModuleCachePath = join(files.cache, 'modules');
const changes = {
  // These two are what Vitest's own command does with its arguments.
  ...(exclude && { cliExclude: [exclude].flat() }),
  ...(filter.some((it) => it.includes(':')) && { includeTaskLocation: true }),
  run: true,
  watch: false,
  bail: 0,
  update: false,
  ui: false,
  api: false,
  open: false,
  inspect: false,
  inspectBrk: false,
  // From the last results Vitest would choose another order than it did for the other side.
  cache: false,
  reporter: undefined,
  reporters: ['default', reporter],
  sequence: { seed: job.seed, ...given.sequence },
  ...(version.startsWith('4.')
    ? { experimental: { ...given.experimental, fsModuleCachePath } }
    : { fsModuleCachePath }),
  attachmentsDir: join(files.run, 'attachments'),
  coverage: { ...given.coverage, reportsDirectory: files.coverage, reporter: ['json'], reportOnFailure: true },
  ...(job.files && { shard: undefined, changed: false, related: undefined }),
};
// Vitest chooses its temporary folders as it starts, and leaves them behind when it is interrupted.
const TEMPORARY = process.platform === 'win32' ? 'TEMP' : 'TMPDIR';
const usualTemporary = process.env[TEMPORARY];
process.env[TEMPORARY] = files.run;
const vitest = await startVitest(
  'test',
  [...(job.files ?? filter)],
  { ...given, ...changes } as VitestNode.CliOptions,
  {
    cacheDir: join(files.cache, 'vite'),
    plugins: [...added, { name: 'compare', config: keepThresholds }],
  },
);

finishJob(job, {
  files: fileResultsOfVitest(vitest.state.getFiles()),
  problems: vitest.state
    .getUnhandledErrors()
    .map((error) => textOfErrors([error]) ?? 'undefined')
    .sort(),
  ...ownConfig,
});
// Vitest's own command also ends a process that something keeps open.
process.exit();

/** With `autoUpdate`, Vitest writes the new thresholds into the config file. */
function keepThresholds(config: object): void {
  const thresholds = (config as { test?: { coverage?: { thresholds?: Fields } } }).test?.coverage?.thresholds;
  if (thresholds) thresholds.autoUpdate = false;
}

function prepareProjects({ config, projects, vite }: VitestNode.Vitest): void {
  const hasPlugin = ({ config: { plugins } }: typeof vite): boolean =>
    plugins.some((plugin) => plugin.name === 'nestbox' && !added.includes(plugin));
  const isConfigured = hasPlugin(vite) || projects.every((project) => hasPlugin(project.vite));
  ownConfig = { configFile: vite.config.configFile, isConfigured };
  setEnv(TEMPORARY, usualTemporary);
  for (const it of [config, ...projects.map((project) => project.config)]) {
    it.snapshotOptions.updateSnapshot = 'none';
    it.bail = 0;
    for (const holder of [it, it.experimental] as (Fields | undefined)[])
      if (holder?.fsModuleCachePath) holder.fsModuleCachePath = fsModuleCachePath;
    // reuse needs isolation, and is often faster than a run without.
    if (job.fast && CAN_REUSE.test(version) && !it.isolate && !it.pool.startsWith('vm')) {
      it.isolate = true;
      ownConfig = { ...ownConfig, isolated: true };
    }
  }
  for (const project of projects) {
    if (job.probes) {
      addSetupFile(project as unknown as Project, beside('./cli-vitest-probe.mjs'));
      project.config.env = { ...project.config.env, NESTBOX_BUILDER_LOG: files.builders };
    }
    if (!job.hasNestbox) ignoreAliasToNestbox(project.vite.config);
  }
}

function ignoreAliasToNestbox({ plugins, resolve }: VitestNode.Vite.ResolvedConfig): void {
  const own = dirname(beside('./vitest.mjs'));
  if (resolve.alias.some(({ find, replacement }) => leadsToNestbox(find, replacement, own)))
    ignoreAliases(plugins, /^@nestjs\/testing($|\/)/);
}
