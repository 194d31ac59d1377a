import { requireOwn } from '../../nest/packages';
import type { MockLibrary } from '../../doubles/doubles';

let library: MockLibrary | null | undefined;

/** Both packages throw when they are loaded outside Jest, hence on first use. */
export function loadJestLibrary(): MockLibrary | undefined {
  if (library === undefined) {
    try {
      const { jest } = requireOwn('@jest/globals') as { jest: Pick<MockLibrary, 'fn'> };
      const { createMock } = requireOwn('@golevelup/ts-jest') as MockLibrary;
      library = { createMock, fn: jest.fn };
    } catch {
      library = null;
    }
  }
  return library ?? undefined;
}
