import { Scope } from '@nestjs/common';
import { moduleOf, nest, nestbox, service } from './support';

/** How many microtasks pass from the moment that `start` is called to each call of `mark`, and to the end. */
async function gaps(scenario, Test) {
  let ticks = 0;
  const marks: number[] = [];
  const spin = () => {
    ticks++;
    if (ticks < 500) Promise.resolve().then(spin);
  };
  await scenario(
    Test,
    () => void Promise.resolve().then(spin),
    () => {
      marks.push(ticks);
    },
  );
  return [...marks, ticks];
}

const constructing = (name, needs, run, options?) => {
  const type = class extends service(name, needs, options) {
    constructor(...args) {
      super(...args);
      run();
    }
  };
  return type;
};

const pair = (options?) => (Test, start, mark) => {
  const First = constructing('First', [], start, options);
  const imports = [moduleOf('Below', { providers: [First], exports: [First] })];
  return Test.createTestingModule({ imports, providers: [constructing('Second', [First], mark)] }).compile();
};

// Nest 12 imports its optional packages in the first compile of a file.
beforeAll(() => nest.createTestingModule({}).compile());

it.each([
  ['a constructor and that of its consumer', pair()],
  ['the constructor of a transient and that of its consumer', pair({ scope: Scope.TRANSIENT })],
  [
    'one hook and the next',
    async (Test, start, mark) => {
      const providers = [{ provide: 'x', useValue: { onModuleInit: start, onApplicationBootstrap: mark } }];
      await (await Test.createTestingModule({ providers }).compile()).init();
    },
  ],
])('lets as many promises settle as Nest does between %s', async (_between, scenario) => {
  const [expected, actual] = [await gaps(scenario, nest), await gaps(scenario, nestbox)];
  expect(actual.map((ticks, index) => Math.min(ticks, expected[index]))).toEqual(expected);
});

it('runs no constructor before compile() has returned', async () => {
  let hasRun = false;
  const compiling = nestbox
    .createTestingModule({ providers: [constructing('First', [], () => (hasRun = true))] })
    .compile();
  expect(hasRun).toBe(false);
  await compiling;
  expect(hasRun).toBe(true);
});
