// `skipUnchanged` in Jest's main process.
import { randomUUID } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { attempt } from '../../../host/attempt';
import { getOrMake } from '../../../host/get-or-make';
import { dependencyOf } from '../../../host/packages';
import type { Fields } from '../../../host/predicates';
import { setEnv } from '../../../host/set-env';
import { type ProjectConfig, runningJestVersion } from '../../jest/adapter/core';
import { coverageLiteralIn } from '../../jest/adapter/istanbul';
import type { Test } from '../../jest/adapter/runner-class';
import type { Transformed } from '../../jest/adapter/runtime';
import { type Result, type Schedule, aroundSchedules, mocksOf, snapshotPathsOf } from '../../jest/adapter/unchanged';
import { hasOwnRuntime } from '../../jest/config/adopt';
import { everyIsolation } from '../../jest/config/isolation';
import { type Counts, type SpecCoverage, isCounts } from '../../jest/counts';
import { optionsIn } from '../../jest/options';
import {
  NOT_ALL_PASSED,
  type Outcome,
  type Project,
  RUN_FAILED,
  WROTE_SNAPSHOT,
  ignoredBy,
  isPossible,
  reasonToRunAll,
  without,
} from '../main/project';
import { runChanged } from '../main/run';
import { type Compiler, openCompiler } from './compiler';

export { compile, lendProgram } from './compiler';

/** From jest/config/coverage.ts, in the bundle that has its state. */
interface CountsOfResults {
  countsOf(result: Result): SpecCoverage | undefined;
  expandOnDemand(result: Result): void;
}

interface JestProject extends Project {
  readonly snapshotPathOf: (specFile: string) => string;
  /** What the check of the records has compiled. */
  readonly compiled: Map<string, Transformed>;
}

interface File {
  readonly path: string;
  readonly project: JestProject | undefined;
  readonly test: Test;
}

/** These only choose the spec files, or say how to run and report them. Any setting that is not listed counts. */
const OF_THE_RUN = `bail cache cacheDirectory changedFilesWithAncestor changedSince coverageDirectory coverageReporters
  coverageThreshold filter findRelatedTests forceExit id json lastCommit maxWorkers nonFlagArgs notify notifyMode
  onlyChanged onlyFailures outputFile passWithNoTests projects reporters runInBand runTestsByPath seed shard showSeed silent
  testPathPattern testPathPatterns testResultsProcessor testSequencer useStderr verbose watch watchAll watchman watchPlugins`;

/** A worker may wait for each of the others, and in the middle of a test. */
const MOST_BORROWERS = 4;

let isSkipping = false;

export function skipOnJest(core: string, counts: CountsOfResults): void {
  if (isSkipping) return;
  isSkipping = true;
  aroundSchedules((schedule) => runSchedule(core, schedule, counts));
}

async function runSchedule(core: string, schedule: Schedule, counts: CountsOfResults): Promise<void> {
  const { globalConfig, tests } = schedule;
  const configs = new Set(tests.map(({ context }) => context.config));
  const hasGlobalSetup = [globalConfig, ...configs].some((it) => it.globalSetup);
  // A transform remembers the files that it has seen: in an earlier run, or before a global setup wrote to them.
  const mayRemember = Boolean(globalConfig.watch || globalConfig.watchAll) || (hasGlobalSetup && !schedule.isInBand);
  const compiler = openCompiler(core, mayRemember);
  try {
    const projects = new Map<ProjectConfig, JestProject | undefined>();
    for (const config of configs) {
      const compile = (filename: string, how: string): Promise<Transformed> =>
        compiler.compile(core, config, schedule.coverage, filename, how);
      if (!canSkip(config, globalConfig)) continue;
      projects.set(config, projectOf(core, config, schedule, compile, await snapshotPathsOf(core, config)));
    }
    if (projects.size === 0) return await schedule.run(tests, () => undefined);
    const files = tests.map((test) => ({ path: test.path, project: projects.get(test.context.config), test }));
    await runFiles(schedule, files, counts, compiler);
  } finally {
    await compiler.end();
  }
}

function canSkip(config: ProjectConfig, globalConfig: Fields): boolean {
  if (!optionsIn(config)?.skipUnchanged || globalConfig.testNamePattern) return false;
  return isPossible({
    "it needs nestbox's runtime": !hasOwnRuntime(config),
    'it needs jest-circus': !/jest-circus/.test(String(config.testRunner)),
    'Jest is looking for leaks or open handles': Boolean(config.detectLeaks || config.detectOpenHandles),
  });
}

/** A file that Jest runs outside the sandbox, and those of the project that it requires. */
function withOwnImports(path: unknown): string[] {
  if (typeof path !== 'string') return [];
  const load = createRequire(path);
  const files = new Set([path]);
  for (const file of files)
    for (const { filename } of load.cache[file]?.children ?? []) if (!dependencyOf(filename)) files.add(filename);
  return [...files];
}

function projectOf(
  core: string,
  config: ProjectConfig,
  { globalConfig, coverage, tests }: Schedule,
  compile: (filename: string, how: string) => Promise<Transformed>,
  snapshotPathOf: JestProject['snapshotPathOf'],
): JestProject {
  const { context } = tests.find((it) => it.context.config === config)!;
  const compiled = new Map<string, Transformed>();
  if (config.resolver) attempt(() => createRequire(core)(config.resolver as string) as unknown);
  const transforms = (config.transform ?? []).map(([, path]) => path).filter((path) => !dependencyOf(path));
  // In band, the spec files see the globals that a global setup has made.
  const outside = [
    config.resolver,
    config.snapshotResolver,
    config.globalSetup,
    globalConfig.globalSetup,
    ...transforms,
  ];
  const seed = (config.randomize || globalConfig.randomize) && globalConfig.seed;
  const settings = [config, globalConfig].map((it) => without(it, OF_THE_RUN));
  return {
    name: (config.displayName as { name?: string } | undefined)?.name ?? '',
    id: String(config.id),
    directory: config.rootDir,
    config: [runningJestVersion(), settings, seed, globalConfig.collectCoverage && coverage, mocksOf(context)],
    files: outside.flatMap(withOwnImports),
    // A trace names each file of Jest that its worker has loaded.
    tools: [],
    env: { ...process.env },
    execArgv: [],
    ignoreEnv: ignoredBy(optionsIn(config)!),
    isolations: everyIsolation(),
    extensions: (config.moduleFileExtensions as string[]).map((it) => `.${it}`),
    async compile(filename, how): Promise<string> {
      compiled.set(filename, await compile(filename, how));
      return compiled.get(filename)!.code;
    },
    compilesAll: true,
    // Only the transform knows what else it reads. ts-jest checks types, and inlines enums from other files.
    isCompiledAlone: () => false,
    compiled,
    snapshotPathOf,
  };
}

function mayLend({ isInBand, globalConfig }: Schedule, tests: readonly Test[]): boolean {
  const borrowers = Math.min(tests.length, Number(globalConfig.maxWorkers));
  // It runs after the check, and it may generate types, as Prisma does.
  const hasPrepare = everyIsolation().some(({ databases = {} }) => Object.values(databases).some((it) => it.prepare));
  return !isInBand && !hasPrepare && borrowers <= MOST_BORROWERS;
}

async function runFiles(schedule: Schedule, files: File[], counts: CountsOfResults, compiler: Compiler): Promise<void> {
  const { globalConfig } = schedule;
  const outcomes = new Map<Test, Outcome>();
  const blanks = new Map<Transformed, Omit<Counts, 'hits'>>();
  const projects = new Map(files.map(({ test, project }) => [test, project]));
  let hasFailedLate = false;
  const onEnd = (test: Test, result: Result | undefined): void => {
    hasFailedLate ||= outcomes.has(test);
    const project = projects.get(test);
    outcomes.set(
      test,
      result && project ? outcomeOf(result, counts, project.snapshotPathOf(test.path)) : NOT_ALL_PASSED,
    );
  };
  const caches = new Set(files.map(({ test }) => String(test.context.config.cacheDirectory)));
  const hasCache = files.every(({ test }) => test.context.config.cache);
  await runChanged<File>(
    {
      directory: String(globalConfig.rootDir),
      coverage: globalConfig.collectCoverage ? String(globalConfig.coverageProvider) : undefined,
      ownPaths: [...caches].flatMap((it) => [join(it, 'jest-transform-cache-'), join(it, 'nestbox-')]),
      // Another project's program would keep a worker waiting for seconds.
      mayCheckMeanwhile: !schedule.isInBand && new Set(projects.values()).size === 1,
      runsAll: reasonToRunAll(hasCache, globalConfig.updateSnapshot),
      isInterrupted: () => schedule.isInterrupted(),
      async run(chosen, job): Promise<void> {
        const tests = chosen.map(({ test }) => test);
        const configs = new Set(tests.map(({ context }) => context.config));
        if (mayLend(schedule, tests)) for (const config of configs) await compiler.lendProgram(config, job.traces);
        setEnv('NESTBOX_UNCHANGED', JSON.stringify(job));
        await schedule.run(tests, onEnd).finally(() => setEnv('NESTBOX_UNCHANGED', undefined));
      },
      // Jest sets the exit code when a spec file logs after its end.
      outcomeOf: ({ test }) =>
        hasFailedLate || process.exitCode ? RUN_FAILED : (outcomes.get(test) ?? NOT_ALL_PASSED),
      replay({ test, project }, text, coverage): Promise<void> {
        const result = { ...(JSON.parse(text) as Result), ...(coverage && withCode(coverage, project!, blanks)) };
        counts.expandOnDemand(result);
        return schedule.report(test, result);
      },
    },
    files,
  );
}

/** A record holds counts, but neither the maps nor the code that they refer to. Nor what was logged, which may be secret. */
function outcomeOf(result: Result, counts: CountsOfResults, snapshotFile: string): Outcome {
  const { testResults, snapshot, v8Coverage } = result;
  const havePassed = testResults.every(({ status, invocations = 1 }) => status === 'passed' && invocations === 1);
  if (!havePassed || testResults.length === 0 || result.testExecError || result.failureMessage) return NOT_ALL_PASSED;
  if (snapshot.added || snapshot.updated || snapshot.unmatched || snapshot.fileDeleted) return WROTE_SNAPSHOT;
  const coverage = { coverage: counts.countsOf(result), v8Coverage };
  const omitted = ['blank', 'code', 'originalCode', 'sourceMapPath'];
  return {
    result: JSON.stringify(without(result, 'console coverage v8Coverage')),
    coverage: JSON.stringify(coverage, (key, value: unknown) => (omitted.includes(key) ? null : value)),
    snapshotFile,
  };
}

function withCode(
  text: string,
  { compiled }: JestProject,
  blanks: Map<Transformed, Omit<Counts, 'hits'>>,
): Partial<Result> {
  const { coverage, v8Coverage } = JSON.parse(text) as Result;
  for (const [path, entry] of Object.entries(coverage ?? {})) {
    const transformed = compiled.get(path)!;
    if (isCounts(entry))
      coverage![path] = { ...entry, ...getOrMake(blanks, transformed, () => writeBlank(transformed)) };
  }
  for (const entry of v8Coverage ?? []) {
    const { wrapperLength } = entry.codeTransformResult ?? {};
    if (entry.codeTransformResult) entry.codeTransformResult = { ...compiled.get(entry.result.url)!, wrapperLength };
  }
  return { coverage, v8Coverage };
}

function writeBlank({ code }: Transformed): Omit<Counts, 'hits'> {
  const { data } = coverageLiteralIn(code)!;
  const directory = process.env.NESTBOX_RUN_DIR!;
  const blank = join(directory, `coverage-${randomUUID()}`);
  mkdirSync(directory, { recursive: true, mode: 0o700 });
  writeFileSync(blank, JSON.stringify(data));
  return { blank, hash: data.hash as string };
}
