import type { Internals, MatcherContext } from '../../../doubles/libraries/library';

export const JEST_INTERNALS: Internals = {
  unnamed: ['jest.fn()'],
  probes: ['_protoImpl'],
  serializer: /^serialize/,
  propertySearch: /hasProperty/,
  matcherContext: (expect) => (expect.anything() as { getMatcherContext(): MatcherContext }).getMatcherContext(),
};
