import { createMock } from '@golevelup/ts-jest';
import { Global, Injectable, Scope, SetMetadata, Test, TestBed } from 'nestbox';
import { failure, moduleOf, service, value } from '../support';
import { stubbingCases } from './stubbing';

@Injectable()
class Account {
  #balance = 10;
  @SetMetadata('event', 'paid')
  pay(amount: number) {
    return (this.#balance -= this.fee() + amount);
  }
  fee() {
    return 1;
  }
  get balance() {
    return this.#balance;
  }
}
const create = (...providers) => Test.createTestingModule({ providers });

describe('a default double', () => {
  it('is deep, is no promise, and stands for any token', async () => {
    const key = Symbol('key');
    const User = service('User', [Account, 'text', key]);
    const module = await create(User).useMocker().compile();
    module.getMock('text').query.where.mockReturnValue('rows');
    expect(module.get(User).args[1].query.where()).toBe('rows');
    expect((await module.resolve(key)) === module.get(User).args[2]).toBe(true);
  });

  it('takes a partial, whose functions become spies and whose data stays data', async () => {
    const stub = jest.fn();
    const partial = { find: (id) => ({ id }), stub, limits: { max: 1 }, nested: { run: () => 'ran' } };
    const double = (await create(value('x', 0)).overrideProvider('x').useMock(partial).compile()).getMock('x');
    expect([double.find(1), double.limits, double.nested.run()]).toStrictEqual([{ id: 1 }, { max: 1 }, 'ran']);
    expect(double.find).toHaveBeenCalledWith(1);
    expect([double.stub === stub, jest.isMockFunction(double.nested.other)]).toEqual([true, true]);
    double.extra = 1;
    expect(partial).not.toHaveProperty('extra');
  });

  it('spies on a method whose name begins like the class keyword', async () => {
    const partial = {
      classify() {
        return 'spam';
      },
    };
    const double = (await create(value('x', 0)).overrideProvider('x').useMock(partial).compile()).getMock('x');
    expect(double.classify()).toBe('spam');
    expect(double.classify).toHaveBeenCalledTimes(1);
  });

  it('is a spy for a token that is a function', async () => {
    const module = await create(value('now', Date.now))
      .overrideProvider('now')
      .useMock(() => 5)
      .compile();
    expect(module.get('now')()).toBe(5);
    expect(module.getMock('now')).toHaveBeenCalledTimes(1);
  });

  it('is not what getMock() makes of a real provider', async () => {
    const module = await create(Account).compile();
    expect((await failure(() => module.getMock(Account))).code).toBe('NOT_A_MOCK');
  });
});

describe('useSpy', () => {
  it.each([Scope.DEFAULT, Scope.TRANSIENT, Scope.REQUEST])(
    'keeps private fields and metadata, in scope %i',
    async (scope) => {
      const module = await create({ provide: Account, useClass: Account, scope })
        .overrideProvider(Account)
        .useSpy()
        .compile();
      const account = await module.resolve(Account);
      expect([account.pay(2), account.balance]).toEqual([7, 7]);
      expect(account.fee).toHaveBeenCalledTimes(1);
      expect(Reflect.getMetadata('event', account.pay)).toBe('paid');
    },
  );

  it('leaves a value untouched for the next test', async () => {
    const shared = Object.freeze(new Account());
    const spy = (await create(value(Account, shared)).overrideProvider(Account).useSpy().compile()).getMock(Account);
    spy.pay.mockReturnValueOnce(0);
    expect([spy.pay(2), spy.pay(2), spy.balance]).toEqual([0, 7, 7]);
    expect([spy instanceof Account, jest.isMockFunction(shared.pay)]).toEqual([true, false]);
  });

  it('goes on calling through after the mocks are reset', async () => {
    const spy = (await create(Account).overrideProvider(Account).useSpy().compile()).getMock(Account);
    spy.fee.mockReturnValue(5);
    jest.resetAllMocks();
    jest.restoreAllMocks();
    expect(spy.fee()).toBe(1);
  });
});

it('wrap hands out what it returns, and the real one keeps the hooks that the wrapper lacks', async () => {
  const real = { onModuleInit: jest.fn(), onModuleDestroy: jest.fn() };
  const builder = create({ provide: 'x', useFactory: async () => real }).overrideProvider('x');
  const module = await builder.wrap((inner) => ({ inner, onModuleInit: () => inner.onModuleInit() })).compile();
  await (await module.init()).close();
  expect(module.get('x').inner).toBe(real);
  expect([real.onModuleInit.mock.calls.length, real.onModuleDestroy.mock.calls.length]).toEqual([1, 1]);
});

it('wrap may hand out a catch-all proxy, whose hooks hang nothing', async () => {
  const anything = new Proxy(() => {}, { get: () => anything, apply: () => anything });
  const module = await create(Account)
    .overrideProvider(Account)
    .wrap(() => anything)
    .compile();
  await (await module.init()).close();
  expect(module.get(Account) === anything).toBe(true);
});

describe('useMocks', () => {
  const connect = { provide: 'connection', useFactory: () => Promise.reject(new Error('connected')) };
  const Core = moduleOf('Core', { providers: [connect], exports: ['connection'] });
  Global()(Core);
  const Cache = moduleOf('Cache', { providers: [value('cache', 'real')], exports: ['cache'] });
  const Database = moduleOf('Database');
  const forRoot = async () => ({
    module: Database,
    imports: [Core, Cache],
    providers: [value('private', 1)],
    exports: [Cache],
  });
  const forFeature = (token) => ({ module: Database, providers: [{ ...connect, provide: token }], exports: [token] });
  const User = service('User', ['users', 'cache', 'connection']);
  const App = moduleOf('App', { imports: [forRoot(), forFeature('users')], providers: [User] });
  const mocked = () =>
    Test.createTestingModule({ imports: [App] })
      .overrideModule(Database)
      .useMocks();

  it('mocks the exports of every dynamic form, their re-exports and their global imports', async () => {
    const module = await mocked().compile();
    expect(
      module.get(User).args.map((arg, index) => arg === module.getMock(['users', 'cache', 'connection'][index])),
    ).toEqual([true, true, true]);
    expect(jest.isMockFunction(module.getMock('users').find)).toBe(true);
    expect(() => module.get('private')).toThrow('"private" is not in');
  });

  it("uses the builder's mocker, and yields to overrideProvider", async () => {
    const module = await mocked()
      .useMocker((token) => `mock ${String(token)}`)
      .overrideProvider('cache')
      .useValue('chosen')
      .strict()
      .compile();
    expect(module.get(User).args).toEqual(['mock users', 'chosen', 'mock connection']);
  });
});

stubbingCases({ Test, TestBed, describe, it, expect, mocks: jest });

it("useMocker(createMock) gives golevelup's doubles, unless `unstubbed` asks for something else", async () => {
  const find = async (options) => {
    const builder = Test.createTestingModule({ providers: [service('User', [Account])] }, options);
    return (await builder.useMocker(createMock).compile()).getMock(Account).fee();
  };
  expect([typeof (await find({})), await find({ unstubbed: 'undefined' })]).toEqual(['function', undefined]);
});
