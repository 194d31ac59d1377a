// What `skipUnchanged` needs of Jest: to choose the spec files, to compile as a worker does, and to report a result.
import { createRequire } from 'node:module';
import { getOrMake } from '../../../host/get-or-make';
import { dependencyOf } from '../../../host/packages';
import { type Methods, beforeCall, wrap } from '../../../host/patching';
import type { Fields } from '../../../host/predicates';
import { missingMember } from '../../release-check';
import type { SpecCoverage } from '../counts';
import { type Context, type ProjectConfig, runningJestVersion } from './core';
import { instrumentFaster } from './istanbul';
import { isKnownJest } from './releases';
import { type Listener, type Test, type TestRunner, isInBand, testRunner } from './runner-class';
import type { Transformed } from './runtime';
import { deferPrograms } from './ts-jest';

export interface Result extends Fields {
  readonly testResults: readonly { readonly status: string; readonly invocations?: number }[];
  readonly snapshot: Record<'added' | 'updated' | 'unmatched' | 'fileDeleted', number | boolean>;
  coverage?: SpecCoverage;
  v8Coverage?: { codeTransformResult?: Transformed; result: { url: string } }[];
}

/** One call of the runner, with all the spec files that it is to run. */
export interface Schedule {
  readonly tests: readonly Test[];
  readonly globalConfig: Readonly<Fields>;
  readonly isInBand: boolean;
  /** What decides whether a file is instrumented. */
  readonly coverage: Fields;
  /** @param onEnd Is shown each result before the reporters are, and `undefined` for a file that could not run. */
  run(tests: readonly Test[], onEnd: (test: Test, result: Result | undefined) => void): Promise<void>;
  report(test: Test, result: Result): Promise<void>;
  isInterrupted(): boolean;
}

const FALLBACK = 'skipUnchanged is off in this run';
const SUPPORTS = ['DynamicImport', 'ExportNamespaceFrom', 'StaticESM', 'TopLevelAwait'].map((it) => `supports${it}`);

export function aroundSchedules(around: (schedule: Schedule) => Promise<void>): void {
  const version = runningJestVersion();
  const runner = testRunner(FALLBACK, version);
  if (!runner) return;
  const listeners = new WeakMap<TestRunner, Map<string, Listener>>();
  const observers = new WeakMap<TestRunner, Parameters<Schedule['run']>[1]>();
  wrap(runner, 'on', (on, [event, listener], self) => {
    getOrMake(listeners, self, () => new Map()).set(event, listener);
    return on(event, (args) => {
      if (event === 'test-file-success') observers.get(self)?.(args[0], args[1] as Result);
      if (event === 'test-file-failure') observers.get(self)?.(args[0], undefined);
      return listener(args);
    });
  });
  wrap(runner, 'runTests', (runTests, [tests, watcher, options], self) => {
    if (!isKnownJest(version, missingMember(self, '_globalConfig _context'), FALLBACK) || !listeners.has(self))
      return runTests(tests, watcher, options);
    const { collectCoverage, collectCoverageFrom, coverageProvider, rootDir } = self._globalConfig;
    const emit = (event: string, ...args: unknown[]): unknown => listeners.get(self)!.get(event)?.(args as [Test]);
    return around({
      tests,
      globalConfig: self._globalConfig,
      isInBand: isInBand(options),
      coverage: { ...self._context, collectCoverage, collectCoverageFrom, coverageProvider, globalRootDir: rootDir },
      isInterrupted: () => watcher.isInterrupted(),
      run(chosen, onEnd): Promise<void> {
        observers.set(self, onEnd);
        return runTests(chosen, watcher, options);
      },
      async report(test, result): Promise<void> {
        await emit('test-file-start', test);
        for (const one of result.testResults) await emit('test-case-result', test.path, one);
        await emit('test-file-success', test, result);
      },
    });
  });
}

/** The options of a transform that differ between `require` and `import`. */
export function howOf(options: unknown): string {
  return SUPPORTS.map((name) => Number(Boolean((options as Fields)[name]))).join('');
}

export type Compile = (filename: string, how: string) => Promise<Transformed>;

/** Jest's own transformer, with Jest's own cache. */
export async function compilerFor(core: string, config: ProjectConfig, coverage: Fields): Promise<Compile> {
  const load = createRequire(createRequire(core).resolve('jest-runner'));
  const { createScriptTransformer } = load('@jest/transform') as Methods;
  deferPrograms(config);
  const transformer = (await createScriptTransformer!(config)) as Methods;
  instrumentFaster(transformer, load);
  return async (filename, how) => {
    const supports = Object.fromEntries(SUPPORTS.map((name, index) => [name, how[index] === '1']));
    const method = supports.supportsStaticESM ? 'transformAsync' : 'transform';
    return (await transformer[method]!(filename, { ...coverage, ...supports, isInternalModule: false })) as Transformed;
  };
}

export async function snapshotPathsOf(core: string, config: ProjectConfig): Promise<(specFile: string) => string> {
  const { buildSnapshotResolver } = createRequire(core)('jest-snapshot') as Methods;
  const resolver = (await buildSnapshotResolver!(config)) as Methods;
  return (specFile) => String(resolver.resolveSnapshotPath!(specFile));
}

/** The manual mocks in all of a project's `roots`. */
export function mocksOf({ moduleMap }: Context): string[] {
  const { mocks } = (moduleMap as { getRawModuleMap(): { mocks: Map<string, string> } }).getRawModuleMap();
  return [...mocks.values()].sort();
}

/** Tells of each name that Jest resolves, for `require`, `import`, `require.resolve` or a mock. */
export function watchRequests(resolver: object, listener: (from: string, name: string) => void): void {
  const placeOfFile = { resolveModule: 0, resolveModuleFromDirIfExists: 0, resolveStubModuleName: 0, getModuleID: 1 };
  for (const [name, place] of Object.entries(placeOfFile)) {
    for (const method of [name, `${name}Async`].filter((it) => it in resolver)) {
      beforeCall(resolver as Methods, method, (args) => {
        const [from, request] = args.slice(place);
        if (typeof from === 'string' && typeof request === 'string')
          listener(name.includes('Dir') ? `${from}/_` : from, request);
      });
    }
  }
}

/** Has `around` make each read of a module's source. */
export function aroundSourceReads(runtime: object, around: (read: () => unknown) => unknown): void {
  const reader = ((runtime as Fields).fileCache ?? runtime) as Methods;
  if ('readFile' in reader) wrap(reader, 'readFile', (read, args) => around(() => read(...args)));
}

/** Whether it is Jest's own for Node or for jsdom, and no subclass of one. */
export function hasUsualEnvironment(environment: object): boolean {
  return Object.values(createRequire(__filename).cache).some(
    (module) =>
      /^jest-environment-(node|jsdom)$/.test(dependencyOf(module!.filename ?? '')?.name ?? '') &&
      (module!.exports as Fields).default === environment.constructor,
  );
}
