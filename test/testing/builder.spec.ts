import { Logger } from '@nestjs/common';
import { Test, TestingModule } from 'nestbox';
import sinon from 'sinon';
import { instance, mock, when } from 'ts-mockito';
import { failure, moduleOf, service, tick, value } from '../support';

const Counter = service('Counter');
const User = service('User', [Counter, 'x']);
const base = () => Test.createTestingModule({ providers: [User, Counter, value('x', 'real')] });

afterEach(() => jest.restoreAllMocks());

it('compiles again, and at the same time, with independent results', async () => {
  const builder = Test.createTestingModule({
    providers: [User, { provide: Counter, useFactory: async () => ({}) }],
  }).useMocker();
  const modules = await Promise.all([
    builder.compile(),
    builder.compile(),
    builder.overrideProvider('x').useValue(1).compile(),
  ]);
  expect(modules[0]).toBeInstanceOf(TestingModule);
  expect(new Set(modules.flatMap((module) => module.get(User).args)).size).toBe(6);
});

it('clones without sharing later changes', async () => {
  const original = base().overrideProvider('x').useValue('shared');
  const copy = original.clone().overrideProvider('x').useValue('copy');
  expect([(await original.compile()).get('x'), (await copy.compile()).get('x')]).toEqual(['shared', 'copy']);
});

it('names the factories that are pending at the timeout, and destroys the rest', async () => {
  const onModuleDestroy = jest.fn();
  const stuck = (provide) => ({ provide, useFactory: () => new Promise(() => {}) });
  const providers = [stuck('db'), stuck('queue'), service('Waits', ['db']), value('open', { onModuleDestroy })];
  const error = await failure(Test.createTestingModule({ providers }).compile({ timeout: 5 }));
  expect(error).toMatchObject({
    code: 'COMPILE_TIMEOUT',
    message: expect.stringContaining('The factories of "db", "queue" are still pending after 5 ms.'),
  });
  expect(onModuleDestroy).toHaveBeenCalledTimes(1);
});

it('builds nothing of a module that arrives after the timeout', async () => {
  let arrive;
  const useFactory = jest.fn();
  await expect(
    Test.createTestingModule({ imports: [new Promise((resolve) => (arrive = resolve))] }).compile({ timeout: 1 }),
  ).rejects.toThrow('An imported module');
  arrive({ module: moduleOf('Late'), providers: [{ provide: 'x', useFactory }] });
  await tick();
  expect(useFactory).not.toHaveBeenCalled();
});

it('takes mocks from Sinon and ts-mockito, one for each token', async () => {
  class Mailer {
    send() {
      return 'real';
    }
  }
  const mocked = mock(Mailer);
  when(mocked.send()).thenReturn('mockito');
  const [A, B] = [service('A', [Mailer]), service('B', [Mailer])];
  for (const [mocker, expected] of [
    [(token) => sinon.createStubInstance<Mailer>(token, { send: 'sinon' }), 'sinon'],
    [() => instance(mocked), 'mockito'],
  ] as const) {
    const module = await Test.createTestingModule({ providers: [A, B] })
      .useMocker(mocker)
      .compile();
    expect(module.get(A).args[0].send()).toBe(expected);
    expect(module.get(A).args[0] === module.get(B).args[0]).toBe(true);
  }
});

it('reports instances as they are created, fetched and destroyed', async () => {
  const Feature = moduleOf('Feature', { providers: [User, Counter, value('x', 1)] });
  const events: any[] = [];
  const module = await Test.createTestingModule({ imports: [Feature] })
    .observe((event) => events.push(event))
    .compile();
  module.get(User);
  await module.close();
  await module.close();
  expect(events.map(({ type, token }) => `${type} ${token.name ?? token}`).join()).toBe(
    'created x,created Counter,created User,resolved User,destroyed User,destroyed Counter,destroyed x',
  );
  expect(new Set(events.map((event) => event.module))).toEqual(new Set([Feature]));
});

it("lets Nest's Logger print errors only", async () => {
  await base().compile();
  const [out, err] = [process.stdout, process.stderr].map((stream) =>
    jest.spyOn(stream, 'write').mockImplementation(() => true),
  );
  new Logger('Spec').log('quiet');
  new Logger('Spec').warn('quiet');
  new Logger('Spec').error('loud');
  expect([out.mock.calls, err.mock.calls]).toEqual([[], [[expect.stringContaining('loud')]]]);
});

describe('warnings', () => {
  const warning = (token) => base().overrideProvider(token).useValue(1);
  const setMode = (mode) => jest.replaceProperty(process, 'env', { ...process.env, NESTBOX_WARNINGS: mode });

  it('are printed once each, unless silenced', async () => {
    const write = jest.spyOn(process.stderr, 'write').mockImplementation(() => true);
    await warning('silenced').compile();
    setMode(undefined);
    for (const token of ['first', 'first', 'second']) await warning(token).compile();
    expect(write.mock.calls).toEqual([
      [expect.stringMatching(/UNUSED_OVERRIDE.*"first"/)],
      [expect.stringContaining('"second"')],
    ]);
  });

  it('fail compile() under strict() or NESTBOX_WARNINGS=error', async () => {
    expect((await failure(warning('y').strict().compile())).problems).toMatchObject([{ code: 'UNUSED_OVERRIDE' }]);
    setMode('error');
    await expect(warning('y').compile()).rejects.toThrow('UNUSED_OVERRIDE');
    setMode('loud');
    await expect(warning('y').compile()).rejects.toThrow(
      'NESTBOX_WARNINGS takes print, silent or error, but got "loud".',
    );
  });
});

it('says what exists when get() fails', async () => {
  const module = await base().compile();
  expect((await failure(() => module.get('absent'))).message).toMatchInlineSnapshot(`
   ""absent" is not in the testing module.
   It has: User, Counter, "x".
   Fix: add { provide: "absent", useValue: … } to providers, or import the module that has it."
  `);
});

it.each<[string, (builder) => unknown]>([
  ['createTestingModule()', () => Test.createTestingModule(moduleOf('App'))],
  ['useMocker()', (builder) => builder.useMocker({})],
  ['overrideModule()', (builder) => builder.overrideModule(undefined)],
  ['useFactory()', (builder) => builder.overrideProvider('x').useFactory(() => 1)],
  ['wrap()', (builder) => builder.overrideProvider('x').wrap({})],
  [
    'wrap()',
    (builder) =>
      builder
        .overrideProvider('x')
        .wrap(() => {})
        .compile(),
  ],
  [
    'wrap()',
    (builder) =>
      builder
        .overrideProvider('x')
        .wrap(async (real) => real)
        .compile(),
  ],
  ['useMock()', (builder) => builder.overrideProvider('x').useMock(5)],
  ['only()', (builder) => builder.only()],
  ['compile()', (builder) => builder.compile({ timeout: '5' })],
])('%s refuses a wrong argument', async (call, misuse) => {
  expect(await failure(() => misuse(base()))).toMatchObject({
    code: 'INVALID_ARGUMENT',
    message: expect.stringContaining(call),
  });
});
