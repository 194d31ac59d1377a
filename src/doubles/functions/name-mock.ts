import { isCalledFrom } from '../is-called-from';
import type { MockFunction } from '../libraries/library';

const UNNAMED = ['jest.fn()', 'vi.fn()', 'spy'];

/** Has a failing matcher name the mock. Unlike `mockName()` this outlasts a reset, and changes no stored snapshot. */
export function nameMock(mock: MockFunction, name: () => string): void {
  const given = mock.getMockName;
  const getMockName = (): string => {
    const own = given.call(mock);
    return UNNAMED.includes(own) && !isCalledFrom(/^serialize/, getMockName, 1) ? name() : own;
  };
  mock.getMockName = getMockName;
}
