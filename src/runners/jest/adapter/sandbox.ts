// What can be read of Jest from inside a spec file's sandbox.
import { framesAbove } from '../../../host/frames-above';

interface CircusState {
  readonly hasStarted: boolean;
  readonly rootDescribeBlock?: { readonly hooks?: unknown[] };
  readonly currentlyRunningTest?: { readonly errors: unknown[] };
}

function circusState(): CircusState | undefined {
  const key = Object.getOwnPropertySymbols(globalThis).find(({ description }) => description === 'JEST_STATE_SYMBOL');
  return key && (globalThis as { [key: symbol]: CircusState })[key];
}

/** Whether the tests have begun to run. `undefined` before jest-circus has started, and under another test runner. */
export function haveTestsStarted(): boolean | undefined {
  return circusState()?.hasStarted;
}

/** jest-circus runs a file's `afterAll` hooks in the order in which they were added. Jasmine's order is the reverse. */
export function keepNewestHookLast(): void {
  const hooks = circusState()?.rootDescribeBlock?.hooks;
  if (!hooks) return;
  const push = (...later: unknown[]): number => {
    hooks.splice(-1, 0, ...later);
    return hooks.length;
  };
  Object.defineProperty(hooks, 'push', { value: push, configurable: true });
}

const notesOf = new WeakMap<unknown[], (() => string | undefined)[]>();

/** jest-circus adds each failure to the test's list as `[thrown, place]`, and what a timeout throws is text. */
export function explainTimeout(note: () => string | undefined): void {
  const errors = circusState()?.currentlyRunningTest?.errors;
  if (!errors) return;
  if (notesOf.has(errors)) {
    notesOf.get(errors)!.push(note);
    return;
  }
  const notes = [note];
  notesOf.set(errors, notes);
  const explained = (failure: unknown): unknown => {
    const [thrown, ...rest] = Array.isArray(failure) ? (failure as unknown[]) : [];
    if (typeof thrown !== 'string' || !thrown.startsWith('Exceeded timeout')) return failure;
    return [[thrown, ...new Set(notes.flatMap((it) => it() ?? []))].join('\n\n'), ...rest];
  };
  const push = (...failures: unknown[]): number => Array.prototype.push.apply(errors, failures.map(explained));
  Object.defineProperty(errors, 'push', { value: push, configurable: true });
}

/** Whether Node lets Jest 30.4 `require` an ES module. That takes Node 24.9 and --experimental-vm-modules. */
export function hasVmRequire(): boolean {
  const { SourceTextModule } = process.getBuiltinModule('node:vm');
  return 'hasAsyncGraph' in ((SourceTextModule as typeof SourceTextModule | undefined)?.prototype ?? {});
}

/** Whether `jest.isolateModules` is on the call stack, which is the only sign of it in a sandbox. */
export function isIsolating(): boolean {
  const frames = framesAbove(isIsolating, Error.stackTraceLimit) ?? [];
  return /\.isolateModules(Async)? /.test(frames.map(String).join());
}
