// Starts the project's Jest for one side. Its config is read as always, and changed afterwards.
import { existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import type { Fields } from '../../metadata/predicates';
import { type ProjectConfig, adopt, optionsIn } from '../../runners/jest/adopt';
import { amendProjects } from '../../runners/jest/projects';
import { installedPackage, upwardsFrom } from '../packages';
import { filesOf, finishJob, readJob } from '../run/job';
import { leadsToNestbox } from '../run/leads-to-nestbox';
import { type JestResults, fileResultsOfJest } from './results';
import type { Probe } from './runtime';

interface Configs {
  globalConfig: Fields;
  configs: ProjectConfig[];
}

const job = readJob();
const files = filesOf(job.directory);
process.argv = [process.execPath, job.bin, ...job.args];
process.env.NODE_ENV ??= 'test';

const requireAsJest = createRequire(job.bin);
const requireAsCore = createRequire(requireAsJest.resolve('@jest/core'));
const jestConfig = requireAsCore('jest-config') as { readConfigs: (argv: Fields, paths: unknown) => Promise<Configs> };
const { readConfigs } = jestConfig;
let configFile: string | undefined;
let isConfigured = true;

jestConfig.readConfigs = async (argv, paths): Promise<Configs> => {
  // Jest goes on to read this object.
  Object.assign(argv, { watch: false, watchAll: false, json: false, seed: argv.seed ?? job.seed });
  const read = await readConfigs(argv, paths);
  configFile = findConfigFile(argv.config);
  // After the config was read, so that what the project's own preset does comes first.
  amendProjects(forThisSide);
  return {
    ...read,
    globalConfig: Object.freeze({ ...read.globalConfig, ...globalChanges() }),
    configs: read.configs.map((config) => Object.freeze({ ...config, cacheDirectory: files.cache })),
  };
};

// Jest requires its results processor by path, and so finds this module among those that are loaded.
export default function processResults(results: JestResults): JestResults {
  finishJob(job, { files: fileResultsOfJest(results), configFile, isConfigured });
  return results;
}

// From these times Jest would choose another order, or other workers, than it did for the other side.
for (const name of readdirSync(files.cache)) if (name.startsWith('perf-cache-')) rmSync(join(files.cache, name));
void (requireAsJest('..') as { run(): Promise<void> }).run();

function globalChanges(): Fields {
  return {
    bail: 0,
    watch: false,
    watchAll: false,
    notify: false,
    passWithNoTests: true,
    updateSnapshot: 'none',
    outputFile: undefined,
    reporters: [['default', {}]],
    testResultsProcessor: __filename,
    coverageDirectory: files.coverage,
    coverageReporters: ['text-summary'],
    ...(job.files && {
      runTestsByPath: true,
      nonFlagArgs: job.files,
      findRelatedTests: false,
      onlyChanged: false,
      shard: undefined,
    }),
  };
}

function forThisSide(given: ProjectConfig): ProjectConfig {
  isConfigured &&= optionsIn(given) !== undefined;
  const config = job.side === 'nestbox' ? withOwnCopy(adopt(given)) : withoutMapping(given);
  const nestboxProbe: Probe = { runtime: config.runtime, log: files.builders, progress: files.progress };
  return { ...config, nestboxProbe, runtime: join(__dirname, 'cli-jest-runtime.js') };
}

/** Lets a project that has not installed nestbox import it by name, and so get the build that it would get then. */
function withOwnCopy(config: ProjectConfig): ProjectConfig {
  if (installedPackage('nestbox', process.cwd())) return config;
  return { ...config, modulePaths: [...((config.modulePaths ?? []) as string[]), join(__dirname, '../..')] };
}

function withoutMapping(config: ProjectConfig): ProjectConfig {
  const moduleNameMapper = config.moduleNameMapper.filter(
    ([pattern, target]) => ![target].flat().some((it) => leadsToNestbox(pattern, it, __dirname)),
  );
  return { ...config, moduleNameMapper };
}

/** Jest does not tell which file it has read. */
function findConfigFile(argument: unknown): string | undefined {
  const given = typeof argument === 'string' ? resolve(argument) : process.cwd();
  if (!existsSync(given)) return undefined;
  if (statSync(given).isFile()) return given;
  const names = ['js', 'ts', 'mjs', 'mts', 'cjs', 'cts', 'json'].map((extension) => `jest.config.${extension}`);
  return upwardsFrom(given)
    .flatMap((directory) => [...names, 'package.json'].map((name) => join(directory, name)))
    .find((path) => existsSync(path));
}
