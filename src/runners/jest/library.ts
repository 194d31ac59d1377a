import type { MockLibrary } from '../../doubles/mock-function';
import { requireOwn } from '../../host/require-own';

let library: MockLibrary | null | undefined;

/** The package throws when it is loaded outside Jest, hence on first use. */
export function loadJestLibrary(): MockLibrary | undefined {
  if (library === undefined) {
    try {
      const { jest, expect } = requireOwn('@jest/globals') as { jest: MockLibrary; expect: MockLibrary['expect'] };
      library = { fn: jest.fn, expect };
    } catch {
      library = null;
    }
  }
  return library ?? undefined;
}
