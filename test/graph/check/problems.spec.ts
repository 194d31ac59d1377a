import fc from 'fast-check';
import { Inject, NestboxError, Test, forwardRef } from 'nestbox';
import { failure, moduleOf, service, value } from '../../support';

const compile = (metadata) => Test.createTestingModule(metadata).compile();
const Repository = service('UserRepository');
const Orders = service('OrdersService', ['clock', Repository]);
const ordering = (imports) => moduleOf('OrdersModule', { imports, providers: [Orders, value('clock', 0)] });
const users = (exports) => moduleOf('UsersModule', { providers: [Repository, value('users', 0)], exports });
const needing = (token, ...others) => ({ providers: [service('User', [token]), ...others] });

const Hen = service('Hen', ['egg']);
const WithProperty = service('WithProperty');
Inject('absent')(WithProperty.prototype, 'logger');

it.each<[string, string, object]>([
  ['a private provider', 'NOT_EXPORTED', { imports: [ordering([users(['users'])])] }],
  ['a module that is not imported', 'NOT_IMPORTED', { imports: [ordering([]), users([Repository])] }],
  [
    'a double in the root for an imported class',
    'NOT_IMPORTED',
    { imports: [ordering([])], providers: [value(Repository, {})] },
  ],
  ['a token that nothing provides', 'MISSING_PROVIDER', { imports: [ordering([])] }],
  ['a near name', 'MISSING_PROVIDER', needing('DATABSE', value('DATABASE', 0))],
  ['another class of the same name', 'MISSING_PROVIDER', needing(Repository, service('UserRepository'))],
  ['a string for a class', 'MISSING_PROVIDER', needing('UserRepository', Repository)],
  ['an interface', 'MISSING_PROVIDER', needing(Object)],
  ['an undefined type', 'MISSING_PROVIDER', needing(undefined)],
  ['a property', 'MISSING_PROVIDER', { providers: [WithProperty] }],
  [
    'an argument of a factory',
    'MISSING_PROVIDER',
    { providers: [{ provide: 'x', useFactory() {}, inject: ['absent'] }] },
  ],
  ['the target of an alias', 'MISSING_PROVIDER', { providers: [{ provide: 'x', useExisting: 'absent' }] }],
  [
    "an import's provider in exports",
    'EXPORT_WITHOUT_PROVIDER',
    { imports: [users([Repository])], exports: [Repository] },
  ],
  ['an undefined import', 'UNDEFINED_IMPORT', { imports: [moduleOf('Feature', { imports: [undefined] })] }],
  ['a provider in imports', 'INVALID_MODULE', { imports: [Repository] }],
  ['a string in imports', 'INVALID_MODULE', { imports: ['UsersModule'] }],
  ['a misspelt field', 'INVALID_MODULE', { provider: [] }],
  [
    'a forwardRef that throws',
    'INVALID_MODULE',
    {
      imports: [
        forwardRef(() => {
          throw new Error('too early');
        }),
      ],
    },
  ],
  ['a provider without a recipe', 'INVALID_PROVIDER', { providers: [{ provide: 'x' }] }],
  ['an object as useClass', 'INVALID_PROVIDER', { providers: [{ provide: 'x', useClass: {} }] }],
  ['an undefined provider', 'INVALID_PROVIDER', { providers: [undefined] }],
  ['a cycle', 'CIRCULAR_DEPENDENCY', { providers: [Hen, { provide: 'egg', useClass: service('Egg', [Hen]) }] }],
])('explains %s', async (_case, code, metadata) => {
  const error = await failure(compile(metadata));
  expect([error.code, ...error.problems.map((problem) => problem.code)]).toEqual(['INVALID_GRAPH', code]);
  expect(error.message).toMatchSnapshot();
});

it('lists every problem with its path, before any constructor runs', async () => {
  const useFactory = jest.fn();
  const error = await failure(
    compile({ imports: [ordering([users([])]), null], providers: [{ provide: 'x', useFactory }], exports: ['y'] }),
  );
  expect(error.problems.map(({ code, path }) => [code, path.join(' ')])).toEqual([
    ['INVALID_MODULE', 'RootTestModule'],
    ['EXPORT_WITHOUT_PROVIDER', 'RootTestModule y'],
    ['NOT_EXPORTED', 'RootTestModule OrdersModule OrdersService UserRepository'],
  ]);
  expect(useFactory).not.toHaveBeenCalled();
});

it('reports a mocker that throws once for each token, with the cause', async () => {
  const cause = new Error('cannot');
  const providers = [service('A', ['x']), service('B', ['x'])];
  const error = await failure(
    Test.createTestingModule({ providers })
      .useMocker(() => {
        throw cause;
      })
      .compile(),
  );
  expect(error.problems).toMatchObject([{ code: 'MOCKER_FAILED', cause }]);
});

it('points an override that needs its own token to wrap()', async () => {
  const builder = Test.createTestingModule({ providers: [Repository] });
  await expect(
    builder
      .overrideProvider(Repository)
      .useFactory({ factory() {}, inject: [Repository] })
      .compile(),
  ).rejects.toThrow('.wrap(');
});

it('keeps the message short when there are thousands of problems', async () => {
  const error = await failure(
    compile({ providers: Array.from({ length: 5000 }, (_, i) => service(`S${i}`, [`absent${i}`])) }),
  );
  expect(error.problems).toHaveLength(5000);
  expect(error.message).toMatch(/^5000 problems.*… and 4980 more/s);
  expect(error.message.length).toBeLessThan(10_000);
});

it('ends malformed metadata in a NestboxError, or compiles it', async () => {
  const { junk, metadata } = fc.letrec<any>((tie) => {
    const list = (item) =>
      fc.oneof({ weight: 6, arbitrary: fc.array(fc.oneof(item, tie('junk')), { maxLength: 3 }) }, tie('junk'));
    const token = fc.oneof(fc.constantFrom('a', 'b', 'APP_GUARD', 'REQUEST', Repository), tie('junk'));
    const fields = {
      imports: list(tie('module')),
      providers: list(tie('provider')),
      controllers: list(token),
      exports: list(token),
    };
    const recipe = {
      provide: token,
      useClass: token,
      useValue: token,
      useExisting: token,
      inject: list(token),
      scope: tie('junk'),
    };
    return {
      junk: fc.oneof(
        fc.constantFrom(
          undefined,
          null,
          0,
          1,
          NaN,
          '',
          true,
          10n,
          Symbol('s'),
          Object.create(null),
          new Map([[1, 2]]),
          Object,
          async () => {},
        ),
        fc.constantFrom(
          forwardRef(() => undefined),
          { forwardRef: 1 },
          { module: 1 },
          { token: null },
          Promise.resolve(3),
          function* () {},
        ),
        fc.anything({ maxDepth: 1, withNullPrototype: true, withSparseArray: true }),
      ),
      provider: fc.record(
        {
          ...recipe,
          useFactory: fc.oneof(
            fc.constant(() => 1),
            fc.constantFrom(null, 1, 'f', {}),
          ),
        },
        { requiredKeys: [] },
      ),
      metadata: fc.record(fields, { requiredKeys: [] }),
      module: fc.oneof(
        { maxDepth: 3 },
        fc.constant(null).map(() => moduleOf('Leaf')),
        tie('metadata').map((it) => moduleOf('Static', { ...it })),
        tie('metadata').map((it) => ({ ...it, module: moduleOf('Dynamic') })),
      ),
    };
  });
  const outcomes = new Set();
  await fc.assert(
    fc.asyncProperty(fc.oneof({ weight: 9, arbitrary: metadata }, junk), async (given) => {
      try {
        await (await compile(given)).close();
        outcomes.add('compiled');
      } catch (error) {
        if (!(error instanceof NestboxError)) throw error;
        outcomes.add(error.code);
      }
    }),
    { seed: 7, numRuns: Number(process.env.MALFORMED ?? 2000) },
  );
  expect(outcomes).toEqual(new Set(['compiled', 'INVALID_GRAPH', 'INVALID_ARGUMENT']));
}, 120_000);
