import { mayBeSnapshot } from '../is-called-from';
import type { MockFunction, MockLibrary } from '../libraries/library';

/** Has a failing matcher name the mock. Unlike `mockName()` this outlasts a reset, and changes no stored snapshot. */
export function nameMock(library: MockLibrary, mock: MockFunction, name: () => string): void {
  const given = mock.getMockName;
  const getMockName = (): string => {
    const own = given.call(mock);
    return library.internals.unnamed.includes(own) && !mayBeSnapshot(library, getMockName) ? name() : own;
  };
  mock.getMockName = getMockName;
}
