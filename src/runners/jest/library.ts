import { loadJestMock } from '../../doubles/libraries/jest-mock';
import { type Expect, type MockLibrary, fromExpect } from '../../doubles/libraries/library';
import { requireOwn } from '../../host/require-own';
import { failuresOfRunningTest } from './circus';

let library: MockLibrary | null | undefined;

/** Jest's own mock functions, or outside Jest those of `jest-mock`. Vitest has an entry of its own. */
export function loadJestLibrary(): MockLibrary | undefined {
  if (library === undefined)
    library = loadJest() ?? ('__vitest_worker__' in globalThis ? null : loadJestMock()) ?? null;
  return library ?? undefined;
}

function loadJest(): MockLibrary | undefined {
  // Bun answers to this package's name with mock functions that work in another way.
  if (process.versions.bun) return undefined;
  try {
    const { jest, expect } = requireOwn('@jest/globals') as { jest: Pick<MockLibrary, 'fn'>; expect: Expect };
    return { fn: jest.fn, ...fromExpect(expect), explainTimeout };
  } catch {
    // The package throws when it is loaded outside Jest.
    return undefined;
  }
}

const notesOf = new WeakMap<unknown[], (() => string | undefined)[]>();

/** jest-circus adds each failure to the test's list as `[thrown, place]`, and what a timeout throws is text. */
function explainTimeout(note: () => string | undefined): void {
  const errors = failuresOfRunningTest();
  if (!errors || notesOf.get(errors)?.push(note)) return;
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
