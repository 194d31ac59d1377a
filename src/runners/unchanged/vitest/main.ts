// `skipUnchanged` in Vitest's main process.
import { dirname, join } from 'node:path';
import { serialize } from 'node:v8';
import type { Isolation } from '../../../databases/options';
import { getOrMake } from '../../../host/get-or-make';
import { beforeCall } from '../../../host/patching';
import { isObject } from '../../../host/predicates';
import { listedIn } from '../../databases/keepers';
import { compilesFromSources, plainSourceOf } from '../../vitest/adapter/compiling';
import { CAN_REUSE } from '../../vitest/adapter/releases';
import * as adapter from '../../vitest/adapter/unchanged';
import { optionsOfProject } from '../../vitest/config/reach-project';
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
import { withoutLastComments } from '../outline';
import { remove } from '../store';

interface File {
  readonly path: string;
  readonly project: Project | undefined;
  readonly spec: adapter.Specification;
}

const IS_SKIPPING = Symbol.for('nestbox.vitest.unchanged');
/** These say how to run and report the spec files. Any setting of a worker that is not listed counts. */
const OF_THE_RUN =
  'api bail color coverage env isAgent maxWorkers mergeReportsLabel passWithNoTests sequence shard standalone watch';
const EXTENSIONS = ['.js', '.mjs', '.cjs', '.ts', '.mts', '.cts', '.jsx', '.tsx', '.json', '.node'];

export function skipOnVitest(given: object): void {
  const vitest = given as adapter.Vitest;
  if (IS_SKIPPING in vitest.config) return;
  Object.defineProperty(vitest.config, IS_SKIPPING, { value: true });
  if (!isPossible({ [`it needs Vitest 4.1 or 5, not ${vitest.version}`]: !CAN_REUSE.test(vitest.version) })) return;

  let written: string[] = [];
  /** Those that each record has been held against. */
  let knownErrors: number | undefined;
  adapter.aroundSpecs(vitest, async (specs, run) => {
    const projects = new Map<adapter.Project, Project>();
    for (const project of new Set(specs.map((it) => it.project)))
      if (canSkip(project, vitest)) projects.set(project, projectOf(project, vitest));
    if (projects.size === 0) return run(specs);
    const files = specs.map((spec) => ({
      path: spec.moduleId,
      project: isWhole(spec) ? projects.get(spec.project) : undefined,
      spec,
    }));
    knownErrors = undefined;
    written = await runFiles(vitest, files, async (chosen) => {
      await run(chosen);
      knownErrors ??= vitest.state.getUnhandledErrors().length;
    });
  });
  vitest.reporters.push({
    // An error that comes after the spec files have ended may be that of any of them.
    onTestRunEnd(_files: unknown, errors: unknown[]): void {
      for (const path of written.splice(0)) if (errors.length > knownErrors!) remove(path);
    },
  });
}

function canSkip(project: adapter.Project, vitest: adapter.Vitest): boolean {
  const { config } = project;
  const { coverage, detectAsyncLeaks } = vitest.config;
  const isFiltered = [project.serializedConfig, vitest.config].some((it) => it.testNamePattern ?? it.tagsFilter);
  const { benchmark } = project.serializedConfig;
  const isBenchmark = isObject(benchmark) && benchmark.enabled !== false;
  if (!optionsOfProject(project)?.skipUnchanged || isFiltered || isBenchmark) return false;
  return isPossible({
    [`it needs the pool forks or threads, not ${config.pool}`]: !['forks', 'threads'].includes(config.pool),
    'it does not work in a browser': Boolean(config.browser?.enabled),
    'under `isolate: false`, a spec file depends on those that ran before it': config.isolate === false,
    'the config has a coverage provider of its own': Boolean(coverage.enabled) && coverage.provider === 'custom',
    "it needs Vite's module runner": config.experimental?.viteModuleRunner === false,
    'Vitest is looking for leaks': Boolean(detectAsyncLeaks),
  });
}

/** Whether all of the file's tests are to run, and not to be checked by the compiler. */
function isWhole(spec: adapter.Specification): boolean {
  const filters = [spec.testLines, spec.testIds, spec.testTagsFilter] as (unknown[] | undefined)[];
  return spec.pool === spec.project.config.pool && !spec.testNamePattern && !filters.some((it) => it?.length);
}

function projectOf(project: adapter.Project, vitest: adapter.Vitest): Project {
  const { config, serializedConfig, vite } = project;
  const root = vitest.getRootProject();
  const databases = config.env?.NESTBOX_DATABASES ?? root.config.env?.NESTBOX_DATABASES;
  const isolations = databases ? [JSON.parse(databases) as Isolation] : [];
  // By now the config may point at this run's copies.
  const ofCopies = isolations.flatMap((it) => ['NODE_OPTIONS', ...listedIn(it)]).join(' ');
  const plugins = vite.config.plugins.map(({ name }) => name);
  const { sequence } = serializedConfig;
  const { resolve, define, esbuild, oxc, ssr, css, json } = vite.config;
  const coverage = vitest.config.coverage.enabled && without(vitest.config.coverage, 'reporter thresholds');
  const areKnown = compilesFromSources(project);
  return {
    name: project.name,
    id: project.name,
    directory: config.root,
    config: [
      without(serializedConfig, OF_THE_RUN),
      sequence.shuffle ? sequence : without(sequence, 'seed'),
      [config.environment, config.server, config.deps, config.css, coverage],
      [plugins, resolve, define, esbuild, oxc, ssr, css, json],
      serialize(project.getProvidedContext()).toString('base64'),
    ],
    files: [...new Set([root, project].flatMap((it) => it.vite.config.configFileDependencies))],
    tools: [dirname(vitest.distPath)],
    env: { ...process.env, ...without({ ...root.config.env, ...serializedConfig.env }, ofCopies) } as Project['env'],
    execArgv: config.execArgv,
    ignoreEnv: ignoredBy(optionsOfProject(project)!),
    isolations,
    extensions: [...EXTENSIONS, ...(resolve as { extensions: string[] }).extensions],
    compile: async (id, how) => withoutLastComments((await vite.environments[how]!.transformRequest(id))!.code),
    compilesAll: Boolean(vitest.config.watch),
    isCompiledAlone: (path) => areKnown && plainSourceOf(path) !== undefined,
  };
}

async function runFiles(vitest: adapter.Vitest, files: File[], run: adapter.RunSpecs): Promise<string[]> {
  const { config } = vitest;
  const projects = [...new Set(files.flatMap(({ project, spec }) => (project ? spec.project : [])))];
  const snapshots = new Map<string, adapter.Snapshots[]>();
  const undo = beforeCall(vitest.snapshot, 'add', ([it]) => getOrMake(snapshots, it.filepath, () => []).push(it));
  return runChanged<File>(
    {
      directory: config.root,
      coverage: config.coverage.enabled ? String(config.coverage.provider) : undefined,
      ownPaths: adapter.foldersOf(vitest, projects),
      mayCheckMeanwhile: true,
      runsAll: reasonToRunAll(config.cache !== false, config.snapshotOptions.updateSnapshot),
      isInterrupted: () => vitest.isCancelling,
      async run(chosen, job): Promise<void> {
        const before = projects.map(({ config }) => [config, { env: config.env, execArgv: config.execArgv }] as const);
        for (const [config, { env, execArgv }] of before) {
          config.env = { ...env, NESTBOX_UNCHANGED: JSON.stringify(job) };
          config.execArgv = ['--require', join(__dirname, 'vitest-recorder.js'), ...execArgv];
        }
        try {
          await run(chosen.map(({ spec }) => spec));
        } finally {
          for (const [config, settings] of before) Object.assign(config, settings);
        }
      },
      outcomeOf: ({ spec }) => outcomeOf(vitest, spec, snapshots.get(spec.moduleId) ?? []),
      replay: ({ spec }, result, coverage) =>
        adapter.report(vitest, spec.project, JSON.parse(result) as adapter.Result, coverage),
    },
    files,
  ).finally(undo);
}

/** @param snapshots One for each project that has run the file. */
function outcomeOf(vitest: adapter.Vitest, spec: adapter.Specification, snapshots: adapter.Snapshots[]): Outcome {
  const errors = vitest.state.getUnhandledErrors();
  if (errors.some((it) => (it.VITEST_TEST_PATH ?? spec.moduleId) === spec.moduleId)) return RUN_FAILED;
  const task = adapter.plainTask(spec.testModule!.task);
  const tasks = adapter.withDescendants(task);
  const havePassed = tasks.every(
    ({ result }) => result?.state === 'pass' && !result.retryCount && !result.errors?.length,
  );
  if (!havePassed) return NOT_ALL_PASSED;
  if (snapshots.some((it) => it.added || it.updated || it.unmatched || it.fileDeleted)) return WROTE_SNAPSHOT;
  if (new Set(snapshots.map((it) => JSON.stringify(it))).size > 1)
    return { obstacle: 'its snapshots differed between projects' };
  if (tasks.some((it) => [it.annotations, it.artifacts].flat().some(Boolean)))
    return { obstacle: 'it made an annotation' };
  const result: adapter.Result = { task, snapshots: snapshots[0] };
  return { result: JSON.stringify(result), coverage: adapter.coverageOf(vitest, spec) };
}
