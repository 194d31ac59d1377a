// Starts the project's Jest for one side. Its config is read as always, and changed afterwards.
import { existsSync, readdirSync, rmSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import type { Fields } from '../../../host/predicates';
import { type Configs, type ProjectConfig, amendProjects, changeConfigs } from '../../../runners/jest/adapter/core';
import { adopt, withOwnFilesIgnored } from '../../../runners/jest/config/adopt';
import { withCounts } from '../../../runners/jest/config/coverage';
import { optionsIn } from '../../../runners/jest/options';
import { installedPackage, upwardsFrom } from '../../../host/packages';
import { filesOf, finishJob, readJob } from '../run/job';
import { leadsToNestbox } from '../run/leads-to-nestbox';
import { type JestResults, fileResultsOfJest } from './results';
import type { Probe } from './runtime';

const job = readJob();
const files = filesOf(job.directory);
process.argv = [process.execPath, job.bin, ...job.args];
process.env.NODE_ENV ??= 'test';

let configFile: string | undefined;
let isConfigured = true;

changeConfigs(async (argv, readConfigs): Promise<Configs> => {
  // Jest goes on to read this object.
  Object.assign(argv, { watch: false, watchAll: false, json: false, seed: argv.seed ?? job.seed });
  const read = await readConfigs();
  configFile = findConfigFile(argv.config);
  // After the config was read, so that what the project's own preset does comes first.
  amendProjects(forThisSide);
  return {
    ...read,
    globalConfig: Object.freeze({ ...read.globalConfig, ...globalChanges() }),
    configs: read.configs.map((config) => Object.freeze({ ...config, cacheDirectory: files.cache })),
  };
});

// Jest requires its results processor by path, and so finds this module among those that are loaded.
export default function processResults(results: JestResults): JestResults {
  const problems = process.exitCode
    ? ['The exit code was set outside a test, as it is by a log after the tests are done.']
    : [];
  finishJob(job, { files: fileResultsOfJest(results), problems, configFile, isConfigured });
  return results;
}

// From these times Jest would choose another order, or other workers, than it did for the other side.
for (const name of readdirSync(files.cache)) if (name.startsWith('perf-cache-')) rmSync(join(files.cache, name));
void (createRequire(job.bin)('..') as { run(): Promise<void> }).run();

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
    coverageReporters: ['json'],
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
  const config = job.hasNestbox ? withOwnCopy(withCounts(withOwnFilesIgnored(adopt(given)))) : withoutMapping(given);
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
