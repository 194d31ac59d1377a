// What a worker that serves many spec files has to watch and to reset inside Vitest.
import { createRequire } from 'node:module';
import { TestRunner, chai, expect, vi } from 'vitest';
import type { AnyFunction, Fields } from '../../../host/predicates';
import { type Methods, beforeCall, wrap } from '../../../host/patching';
import { missingMember } from '../../release-check';
import { vitestGlobals, vitestMocker, workerState } from './globals';
import { isKnownVitest } from './releases';

const MATCHERS = Symbol.for('$$jest-matchers-object');
const MEMBERS = `state.evaluatedModules.idToModuleMap state.evaluatedModules.invalidateModule mocker.moduleRunner.import
  mocker.moduleRunner.evaluator.runExternalModule expectState.matchers expectState.customEqualityTesters runner.getCurrentSuite`;

export function isKnownWorker(): boolean {
  const parts = {
    state: workerState(),
    mocker: vitestMocker(),
    expectState: (globalThis as Fields)[MATCHERS],
    runner: TestRunner,
  };
  return isKnownVitest(undefined, missingMember(parts, MEMBERS), 'reuse is off in this run');
}

/** Vitest replaces its globals for each spec file. */
export function isVitestGlobal(key: string | symbol): boolean {
  return typeof key === 'string' && /^__vitest/i.test(key);
}

/** The objects that `expect.extend()` and its like write to. */
export function stateOfExpect(): unknown[] {
  const { matchers, customEqualityTesters } = (globalThis as Fields)[MATCHERS] as Fields;
  return [expect, expect.not, chai.Assertion.prototype, chai.config, matchers, customEqualityTesters];
}

/** The code of the files that Vitest has run itself. */
export function compiledSources(): string[] {
  return Array.from(workerState().evaluatedModules.idToModuleMap.values(), ({ meta }) => meta?.code ?? '');
}

/** Has `around` make each import that Vitest leaves to Node. */
export function interceptExternals(around: (id: string, load: () => Promise<object>) => Promise<object>): void {
  wrap(vitestMocker().moduleRunner.evaluator, 'runExternalModule', (load, [id]) => around(id, () => load(id)));
}

/** Tells when a hook such as `afterEach` is added, until the result is called. */
export function watchHooks(onHook: () => void): () => void {
  const suite = TestRunner.getCurrentSuite() as unknown as { on: AnyFunction };
  return beforeCall(suite, 'on', onHook);
}

/** Gives what makes Vitest forget a spec file's mock functions, mocked modules and snapshot serializers. */
export function prepareReset(): () => void {
  // Vitest has no way to remove a serializer, so it is given a copy that can be switched off.
  const serializers: object[] = [];
  wrap(expect, 'addSnapshotSerializer', (add, [serializer]) => {
    serializers.push(Object.create(serializer) as object);
    add(serializers.at(-1) as never);
  });
  const mocks = listOfMocks();
  return () => {
    for (const serializer of serializers.splice(0)) Object.defineProperty(serializer, 'test', { value: () => false });
    mocks?.clear();
    const { evaluatedModules } = workerState();
    for (const node of evaluatedModules.idToModuleMap.values())
      if (node.meta && 'mockedModule' in node.meta) evaluatedModules.invalidateModule(node);
  };
}

/** Vitest 4 lists every mock function, and each holds on to its spec file. It shows the list only by adding to it. */
function listOfMocks(): Set<unknown> | undefined {
  const { version } = createRequire(__filename)('vitest/package.json') as { version: string };
  if (!version.startsWith('4.')) return undefined;
  const added: Set<unknown>[] = [];
  const undo = beforeCall(Set.prototype as Set<unknown>, 'add', (_args, set) => added.push(set));
  const mock = vi.fn();
  undo();
  const lists = added.filter((set) => set.has(mock) && [...set].every((it) => vi.isMockFunction(it)));
  const missing = lists.length === 1 ? undefined : 'list of mock functions';
  return isKnownVitest(version, missing, 'reuse needs more memory, and replaces workers sooner') ? lists[0] : undefined;
}

/** Gives what throws away the coverage that has been counted since Vitest took a spec file's. */
export async function prepareCoverage(): Promise<(wasIdle: boolean) => unknown> {
  const { enabled, provider } = workerState().config.coverage ?? {};
  if (!enabled || provider !== 'v8') return () => delete vitestGlobals.__VITEST_COVERAGE__;
  // Once the profiler has stopped, V8 no longer counts the blocks of code that it has compiled before.
  const module = (await vitestMocker().moduleRunner.import('@vitest/coverage-v8')).default as Methods;
  for (const name of ['startCoverage', 'stopCoverage'])
    wrap(module, name, (original, [options]) => original({ ...(options as object), isolate: false }));
  const session = new (process.getBuiltinModule('node:inspector/promises').Session)();
  session.connect();
  await session.post('Profiler.enable');
  await session.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });
  // That walks through all code in the worker, so it is left out if nothing can have run.
  return (wasIdle) => (wasIdle ? undefined : session.post('Profiler.takePreciseCoverage'));
}
