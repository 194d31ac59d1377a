import { ConfigService } from '@nestjs/config';
import { Test } from 'nestbox';
import { failure, moduleOf, service, value } from '../../support';

const builderOf = (...imports) => Test.createTestingModule({ imports });
const messageOf = async (builder) => (await failure(builder.compile())).problems[0].message;
const Connection = service('Connection');
const Settings = service('Settings');

/** A library's module, as the ORMs and queues write theirs. */
class OrmModule {
  static forRoot() {
    return { module: OrmModule, global: true, providers: [Connection], exports: [Connection] };
  }
  static forRootAsync({ imports = [], inject }) {
    return { module: OrmModule, imports, providers: [{ provide: 'options', useFactory() {}, inject }] };
  }
  static forFeature() {
    const useFactory = (connection) => {
      if (!(connection.args instanceof Array)) throw new Error('the connection has no entities');
    };
    return { module: OrmModule, providers: [{ provide: 'repo', useFactory, inject: [Connection] }], exports: ['repo'] };
  }
}

describe("a gap in a library's module", () => {
  const Users = moduleOf('Users', { imports: [OrmModule.forFeature()], providers: [service('Finder', ['repo'])] });
  const FIX = 'Fix: import OrmModule.forRoot(…), or in a spec use overrideModule(OrmModule).useMocks().';

  it('names forRoot() and useMocks(), both of which mend it', async () => {
    expect(await messageOf(builderOf(Users))).toContain(FIX);
    await expect(builderOf(Users, OrmModule.forRoot()).compile()).resolves.toBeDefined();
    await expect(builderOf(Users).overrideModule(OrmModule).useMocks().compile()).resolves.toBeDefined();
  });

  it("names them too where the mocker's double makes the library's factory fail", async () => {
    const [problem] = (await failure(builderOf(Users).useMocker().compile())).problems;
    expect(problem).toMatchObject({ code: 'MOCKER_FAILED', cause: { message: 'the connection has no entities' } });
    expect(problem.message).toContain(FIX);
  });

  it("leaves the error of the application's own factory as it is", async () => {
    const error = new Error('mine');
    const providers = [{ provide: 'x', useFactory: () => Promise.reject(error), inject: [Connection] }];
    await expect(builderOf(moduleOf('Own', { providers })).useMocker().compile()).rejects.toBe(error);
  });

  it('names the `imports` option of forRootAsync()', async () => {
    const Config = moduleOf('Config', { providers: [Settings], exports: [Settings] });
    const message = await messageOf(builderOf(Config, OrmModule.forRootAsync({ inject: [Settings] })));
    expect(message).toContain('Fix: add Config to the `imports` option of OrmModule.forRootAsync(…).');
  });
});

it('names ConfigModule for ConfigService, and not for a namesake', async () => {
  const needing = (token) => builderOf(moduleOf('Mail', { providers: [service('Mailer', [token])] }));
  expect(await messageOf(needing(ConfigService))).toContain('add ConfigModule.forRoot() to the imports of Mail');
  expect(await messageOf(needing(service('ConfigService')))).toContain('add ConfigService to the providers of Mail');
});

it.each([
  ['clock', 'add { provide: "clock", useValue: … } to the providers of Shop, or supply it with useMocker()'],
  [Symbol('clock'), 'add { provide: …, useValue: … } for Symbol(clock) to the providers of Shop, or supply it'],
  ['UserRepository', 'of Shop; otherwise add { provide: "UserRepository", useValue: … } to the providers of Shop, or'],
])('names an entry that provides %p', async (token, fix) => {
  const shop = (...more) => builderOf(moduleOf('Shop', { providers: [service('Orders', [token]), ...more] }));

  expect(await messageOf(shop())).toContain(fix);
  await expect(shop(value(token, 1)).compile()).resolves.toBeDefined();
});

it('says that a mocked module has a provider and does not export it', async () => {
  const Data = moduleOf('Data', { providers: [Connection] });
  const Seats = moduleOf('Seats', { imports: [Data], providers: [service('Booker', [Connection])] });
  const { problems } = await failure(builderOf(Seats).overrideModule(Data).useMocks().compile());
  expect(problems).toMatchObject([{ code: 'NOT_EXPORTED', message: expect.stringContaining('the exports of Data') }]);
});

describe('an override of a token that no module declares', () => {
  const Orders = service('Orders', [Connection]);
  const Shop = moduleOf('Shop', { providers: [Orders] });
  const overriding = (metadata) => Test.createTestingModule(metadata).overrideProvider(Connection).useValue('given');

  it.each([[[]], [[service('Own', [Connection])]]])(
    'fills no gap of an imported module, beside %p',
    async (providers) => {
      const { problems } = await failure(overriding({ providers, imports: [Shop] }).compile());
      expect(problems).toMatchObject([
        { code: 'MISSING_PROVIDER', fix: 'add Connection to the providers of Shop, or supply it with useMocker().' },
      ]);
    },
  );

  it("leaves an imported module's optional dependency out, as Nest does", async () => {
    const useFactory = (connection) => connection ?? 'none';
    const providers = [{ provide: 'used', useFactory, inject: [{ token: Connection, optional: true }] }];
    const module = await overriding({ imports: [moduleOf('Lenient', { providers })] }).compile();
    expect([module.get('used'), module.warnings[0].code]).toEqual(['none', 'UNUSED_OVERRIDE']);
  });

  it.each([
    ["to the spec's own providers", () => overriding({ providers: [Orders] })],
    ['under a mocker', () => overriding({ imports: [Shop] }).useMocker(() => undefined)],
    [
      'to another override',
      () =>
        overriding({ imports: [Shop] })
          .overrideProvider(Orders)
          .useClass(Orders),
    ],
  ])('supplies it %s', async (_, builder) => {
    expect((await builder().strict().compile()).get<any>(Orders).args).toEqual(['given']);
  });
});

it("names the same call for what another module's call of an unknown library provides", async () => {
  const Repos = moduleOf('Repos', { imports: [OrmModule.forFeature()] });
  const users = (...imports) => moduleOf('Users', { imports, providers: [service('Finder', ['repo'])] });

  expect(await messageOf(builderOf(OrmModule.forRoot(), Repos, users()))).toContain(
    'Fix: add the same call of OrmModule to the imports of Users.',
  );
  await expect(builderOf(OrmModule.forRoot(), users(OrmModule.forFeature())).compile()).resolves.toBeDefined();
});

describe('a module that another module has imported with options', () => {
  const Signer = service('Signer', ['secret']);
  const configurable = (exports) => {
    const module = moduleOf('Keys', { providers: [Signer], exports });
    return Object.assign(module, {
      register: (global = false) => ({ module, global, providers: [value('secret', 'x')] }),
    });
  };
  const Keys = configurable([Signer]);
  const auth = (exports = []) => moduleOf('Auth', { imports: [Keys.register()], exports });
  const shop = (...imports) => moduleOf('Shop', { imports, providers: [service('Orders', [Signer])] });
  const secretOf = async (...imports) => (await builderOf(...imports).compile()).get<any>(Signer).args[0];

  it('is reached by the same call, or by an export', async () => {
    expect(await messageOf(builderOf(shop(auth())))).toContain(
      'Fix: add the same call of Keys to the imports of Shop, or Keys to the exports of Auth.',
    );
    expect([await secretOf(shop(auth(), Keys.register())), await secretOf(shop(auth([Keys])))]).toEqual(['x', 'x']);
  });

  it('is named, and not the dynamic module that has imported it', async () => {
    class Login {}
    const login = (exports = []) => ({ module: Login, imports: [Keys.register()], exports });

    expect(await messageOf(builderOf(shop(login())))).toContain(
      'of Keys to the imports of Shop, or Keys to the exports of Login.',
    );
    expect(await secretOf(shop(login([Keys])))).toBe('x');
  });

  it('needs an export too where it has none', async () => {
    expect(await messageOf(builderOf(configurable([]).register(), shop()))).toContain(
      'Fix: add the same call of Keys to the imports of Shop, and Signer to the exports of Keys.',
    );
    expect(await secretOf(shop(configurable([Signer]).register()))).toBe('x');
  });

  it.each([
    ['MISSING_PROVIDER', []],
    ['NOT_IMPORTED', [Keys.register()]],
    ['NOT_EXPORTED', [Keys.register(true)]],
  ])('has its call put in place of its bare class, for %s', async (code, others) => {
    const fix = 'Fix: import Keys.register(…) in place of the bare Keys in Shop, or in a spec';

    expect((await failure(builderOf(...others, shop(Keys)).compile())).problems).toMatchObject([
      { code, message: expect.stringContaining(fix) },
    ]);
    expect(await secretOf(...others, shop(Keys.register()))).toBe('x');
  });
});

describe('PARTIAL_OVERRIDE', () => {
  class Engine {}
  const root = () => ({ module: Engine, global: true, providers: [Connection], exports: [Connection] });
  class StoreModule {
    static forRoot() {
      return root();
    }
    static forFeature() {
      return { ...OrmModule.forFeature(), module: StoreModule };
    }
  }
  const warningsOf = async (builder) => (await builder.compile()).warnings;

  it('is given when forRoot() has returned a module of another class, until that is overridden too', async () => {
    const builder = builderOf(StoreModule.forRoot(), StoreModule.forFeature()).overrideModule(StoreModule).useMocks();

    expect(await warningsOf(builder)).toMatchObject([
      { code: 'PARTIAL_OVERRIDE', message: expect.stringContaining('has not replaced the Engine in RootTestModule') },
    ]);
    expect(await warningsOf(builder.overrideModule(Engine).useMocks())).toEqual([]);
  });

  it('is not given for a library whose forRoot() returns its own class, or for the replacement', async () => {
    expect(await warningsOf(builderOf(root(), OrmModule.forFeature()).overrideModule(OrmModule).useMocks())).toEqual(
      [],
    );
    expect(await warningsOf(builderOf(StoreModule.forFeature()).overrideModule(StoreModule).useModule(root()))).toEqual(
      [],
    );
  });
});
