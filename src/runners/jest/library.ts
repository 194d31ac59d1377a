import { type Expect, type MockLibrary, fromExpect } from '../../doubles/libraries/library';
import { attempt } from '../../host/attempt';
import { requireOwn } from '../../host/require-own';
import { workerState } from '../vitest/adapter/globals';
import { JEST_INTERNALS } from './adapter/mocks';
import { explainTimeout } from './adapter/sandbox';
import { loadJestMock } from './jest-mock';

let library: MockLibrary | null | undefined;

/** Jest's own mock functions, or outside Jest those of `jest-mock`. Vitest has an entry of its own. */
export function loadJestLibrary(): MockLibrary | undefined {
  if (library === undefined) library = loadJest() ?? (workerState() ? null : loadJestMock()) ?? null;
  return library ?? undefined;
}

function loadJest(): MockLibrary | undefined {
  // Bun answers to this package's name with mock functions that work in another way.
  if (process.versions.bun) return undefined;
  // The package throws when it is loaded outside Jest.
  return attempt(() => {
    const { jest, expect } = requireOwn('@jest/globals') as { jest: Pick<MockLibrary, 'fn'>; expect: Expect };
    return { fn: jest.fn, ...fromExpect(expect, JEST_INTERNALS), explainTimeout };
  });
}
