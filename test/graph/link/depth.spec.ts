import { Scope, Test } from 'nestbox';
import { failure, moduleOf, service, value } from '../../support';

const DEPTH = 100_000;
const chain = (link, first) => [
  ...Array.from({ length: DEPTH }, (_, i) => link(`n${DEPTH - i}`, `n${DEPTH - i - 1}`)),
  first,
];
const counting =
  (extra = {}) =>
  (provide, below) => ({ provide, useFactory: (n) => n + 1, inject: [below], ...extra });

it.each([
  ['singletons', counting(), value('n0', 0), DEPTH],
  ['singletons above an async factory', counting(), { provide: 'n0', useFactory: async () => 0 }, DEPTH],
  ['request-scoped providers', counting(), { provide: 'n0', useFactory: () => 0, scope: Scope.REQUEST }, DEPTH],
  ['transient providers', counting({ scope: Scope.TRANSIENT }), value('n0', 0), DEPTH],
  ['aliases', (provide, useExisting) => ({ provide, useExisting }), value('n0', 'end'), 'end'],
])(
  'builds a chain of 100,000 %s',
  async (_kind, link, first, expected) => {
    const module = await Test.createTestingModule({ providers: chain(link, first) }).compile();
    expect(await module.resolve(`n${DEPTH}`)).toBe(expected);
  },
  60_000,
);

it('names a cycle of 100,000 providers', async () => {
  const error = await failure(
    Test.createTestingModule({ providers: chain(counting(), counting()('n0', `n${DEPTH}`)) }).compile(),
  );
  expect(error.problems.map(({ path }) => path.length)).toEqual([DEPTH + 2]);
  expect(error.message.length).toBeLessThan(1000);
}, 60_000);

it('sees through 20,000 modules that re-export each other', async () => {
  let top = moduleOf('Bottom', { providers: [value('x', 1)], exports: ['x'] });
  for (let i = 0; i < 20_000; i++) top = moduleOf(`M${i}`, { imports: [top], exports: [top] });
  const User = service('User', ['x']);
  expect((await Test.createTestingModule({ imports: [top], providers: [User] }).compile()).get(User).args).toEqual([1]);
}, 60_000);
