// What `skipUnchanged` needs of Vitest's main process: to choose the spec files, and to read and report a result.
import { randomUUID } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { upwardsFrom } from '../../../host/packages';
import { wrap } from '../../../host/patching';
import type { Fields } from '../../../host/predicates';
import { missingMember } from '../../release-check';
import type { CompilingProject } from './compiling';
import { isKnownVitest } from './releases';

export interface Task extends Fields {
  readonly id: string;
  readonly type: string;
  readonly tasks?: Task[];
  readonly result?: { readonly state: string; readonly retryCount?: number; readonly errors?: unknown[] };
}

export type Project = CompilingProject & {
  readonly name: string;
  readonly tmpDir?: string;
  readonly config: Fields & { execArgv: string[] };
  readonly serializedConfig: Fields & { readonly env: Record<string, string>; readonly sequence: Fields };
  readonly vite: { readonly config: Fields & { readonly configFileDependencies: string[] } };
  getProvidedContext(): unknown;
};

export interface Specification extends Fields {
  readonly project: Project;
  readonly moduleId: string;
  readonly pool: string;
  readonly testModule?: { readonly task: Task };
}

export interface Snapshots extends Fields {
  readonly filepath: string;
}

/** All that a worker has reported of one spec file, but for its coverage and what it logged. */
export interface Result {
  readonly task: Task;
  readonly snapshots?: Snapshots;
}

type Sequencer = new (vitest: Vitest) => { shard(specs: Specification[]): Promise<Specification[]> };

export interface Vitest {
  readonly version: string;
  readonly distPath: string;
  readonly reporters: object[];
  readonly isCancelling: boolean;
  readonly _tmpDir?: string;
  readonly config: Fields & {
    readonly root: string;
    shard?: { count: number };
    readonly coverage: Fields;
    readonly snapshotOptions: Fields;
    readonly sequence: { readonly sequencer: Sequencer };
  };
  readonly pool: { runTests(specs: Specification[], ...rest: unknown[]): Promise<void> };
  readonly state: { getUnhandledErrors(): { VITEST_TEST_PATH?: string }[] };
  readonly snapshot: { add(result: Snapshots): void };
  readonly coverageProvider?: {
    readonly coverageFilesDirectory: string;
    readonly coverageFiles: Map<string | symbol, Record<string, Record<string, string>>>;
    /** Before Vitest 5, in which a worker writes its own file. */
    readonly pendingPromises?: Promise<void>[];
    onAfterSuiteRun(meta: Fields): void;
  } | null;
  readonly _testRun: {
    enqueued(project: Project, file: Task): Promise<void>;
    collected(project: Project, files: Task[]): Promise<void>;
    updated(packs: unknown[], events: unknown[]): Promise<void>;
  };
  getRootProject(): Project;
}

const MEMBERS = `pool.runTests state.getUnhandledErrors snapshot.add _testRun.enqueued _testRun.collected _testRun.updated
  config.sequence.sequencer config.snapshotOptions`;

const MODULE_CACHES = ['.vitest-cache', '.experimental-vitest-cache'];

export type RunSpecs = (specs: Specification[]) => Promise<void>;

/** Has `around` run the spec files of each run, once they are sharded. */
export function aroundSpecs(vitest: Vitest, around: (specs: Specification[], run: RunSpecs) => Promise<void>): void {
  if (!isKnownVitest(vitest.version, missingMember(vitest, MEMBERS), 'skipUnchanged is off in this run')) return;
  wrap(vitest.pool, 'runTests', async (runTests, [all, ...rest]) => {
    const { config } = vitest;
    const { shard } = config;
    const run: RunSpecs = async (specs) => {
      await runTests(specs, ...rest);
      await Promise.all(vitest.coverageProvider?.pendingPromises ?? []);
    };
    // Vitest 5 has sharded them by now, and Vitest 4 does so in its pool, where it also refuses too many shards.
    if (!shard || !vitest.version.startsWith('4.')) return around(all, run);
    if (shard.count > all.length) return run(all);
    const specs = await new config.sequence.sequencer(vitest).shard([...all]);
    config.shard = undefined;
    try {
      await around(specs, run);
    } finally {
      config.shard = shard;
    }
  });
}

export function foldersOf(vitest: Vitest, projects: readonly Project[]): string[] {
  const folders = [vitest._tmpDir, vitest.coverageProvider?.coverageFilesDirectory, ...projects.map((it) => it.tmpDir)];
  const chosen = [vitest, ...projects].flatMap(({ config }) => [config, config.experimental as Fields | undefined]);
  const usual = upwardsFrom(vitest.config.root).flatMap((it) =>
    MODULE_CACHES.map((name) => join(it, 'node_modules', name)),
  );
  const all = [...folders, ...chosen.map((it) => it?.fsModuleCachePath), ...usual];
  return all.flatMap((it) => (typeof it === 'string' && it ? resolve(it) : []));
}

export function withDescendants(task: Task): Task[] {
  return [task, ...(task.tasks ?? []).flatMap(withDescendants)];
}

/** Without its links to what contains it, and what was logged. */
export function plainTask({ file: _file, suite: _suite, logs: _logs, importDurations: _, ...task }: Task): Task {
  return { ...task, tasks: task.tasks?.map(plainTask) };
}

/** The name of the environment on the first line, and then the file that the provider has. */
export function coverageOf({ coverageProvider }: Vitest, { project, testModule }: Specification): string | undefined {
  if (!coverageProvider) return undefined;
  for (const [name, byEnvironment] of coverageProvider.coverageFiles) {
    if ((typeof name === 'string' ? name : '') !== project.name) continue;
    for (const [environment, files] of Object.entries(byEnvironment)) {
      const path = files[String(testModule!.task.name)];
      if (path) return `${environment}\n${readFileSync(path, 'utf8')}`;
    }
  }
  return undefined;
}

/** Tells Vitest what a worker would have told it. */
export async function report(vitest: Vitest, project: Project, result: Result, coverage?: string): Promise<void> {
  const file = result.task;
  const packs: unknown[] = [];
  const events: unknown[] = [];
  const link = (task: Task, suite: Task | undefined): void => {
    const kind = task.type === 'test' ? 'test' : 'suite';
    packs.push([task.id, task.result, task.meta]);
    Object.assign(task, { file, suite, result: undefined });
    events.push([task.id, `${kind}-prepare`, undefined]);
    for (const child of task.tasks ?? []) link(child, task === file ? undefined : task);
    events.push([task.id, `${kind}-finished`, undefined]);
  };
  link(file, undefined);
  await vitest._testRun.enqueued(project, file);
  await vitest._testRun.collected(project, [file]);
  await vitest._testRun.updated(packs, events);
  if (result.snapshots) vitest.snapshot.add(result.snapshots);
  if (coverage) reportCoverage(vitest, { testFiles: [file.name], projectName: project.name }, coverage);
}

function reportCoverage({ coverageProvider, version }: Vitest, meta: Fields, text: string): void {
  const environment = text.slice(0, text.indexOf('\n'));
  const json = text.slice(environment.length + 1);
  const path = join(coverageProvider!.coverageFilesDirectory, `coverage-${randomUUID()}.json`);
  const takesFiles = !version.startsWith('4.');
  if (takesFiles) writeFileSync(path, json);
  coverageProvider!.onAfterSuiteRun({ ...meta, environment, coverage: takesFiles ? path : JSON.parse(json) });
}
