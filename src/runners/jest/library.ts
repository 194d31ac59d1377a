import type { MockLibrary } from '../../doubles/mock-function';
import { requireOwn } from '../../nest/packages';

let library: MockLibrary | null | undefined;

/** The package throws when it is loaded outside Jest, hence on first use. */
export function loadJestLibrary(): MockLibrary | undefined {
  if (library === undefined) {
    try {
      library = { fn: (requireOwn('@jest/globals') as { jest: MockLibrary }).jest.fn };
    } catch {
      library = null;
    }
  }
  return library ?? undefined;
}
