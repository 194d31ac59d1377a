import { vi } from 'vitest';
import type { Internals, MatcherContext } from '../../../doubles/libraries/library';
import { MOCK_MARK } from '../../../host/predicates';

export const VITEST_INTERNALS: Internals = {
  // Before Vitest 4 it is `spy`.
  unnamed: ['vi.fn()', 'spy'],
  probes: [],
  serializer: /^serialize/,
  propertySearch: /hasProperty/,
  matcherContext: (expect) => (expect.anything() as { getMatcherContext(): MatcherContext }).getMatcherContext(),
  beforeWhen(mock, work): void {
    if (!('when' in vi)) return;
    // It first checks that it was given a mock.
    const get = (): true => {
      work();
      return true;
    };
    Object.defineProperty(mock, MOCK_MARK, { get });
  },
};
