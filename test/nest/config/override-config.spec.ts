// Runs on @nestjs/config 3, 4 and 12.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { ConfigurableModuleBuilder, Inject, Injectable, Module } from '@nestjs/common';
import { ConditionalModule, ConfigModule, ConfigService, registerAs } from '@nestjs/config';
import { Test } from 'nestbox';

const SMTP = Object.freeze({ hosts: Object.freeze(['a', 'b']), tls: true });
const mail = registerAs('mail', () => ({ from: 'real', port: Number(process.env.NESTBOX_PORT ?? 25), smtp: SMTP }));
const billing = registerAs('billing', async () => ({ currency: 'EUR', days: 30 }));

const { ConfigurableModuleClass, MODULE_OPTIONS_TOKEN } = new ConfigurableModuleBuilder<any>()
  .setClassMethodName('forRoot')
  .build();
@Module({})
class MailerModule extends ConfigurableModuleClass {}

@Injectable()
class Orders {
  readonly max: unknown;
  constructor(readonly config: ConfigService) {
    this.max = config.get('MAX_QTY');
  }
}

const root = (options = {}) => ConfigModule.forRoot({ isGlobal: true, ignoreEnvFile: true, load: [mail], ...options });
const app = (options?, ...imports) =>
  Test.createTestingModule({ imports: [root(options), ...imports], providers: [Orders] });
const configOf = async (builder): Promise<any> => (await builder.compile()).get(Orders).config;

beforeEach(() => {
  process.env.NESTBOX_REAL = 'real';
});
afterEach(() => {
  for (const name of Object.keys(process.env))
    if (name.startsWith('NESTBOX_') && name !== 'NESTBOX_WARNINGS') delete process.env[name];
});

describe('overrideConfig with a ConfigModule', () => {
  it.each([
    ['no options', {}],
    ['a cache', { cache: true }],
    ['validation', { validate: () => ({ NESTBOX_REAL: 'real', NESTBOX_VALID: 5, NESTBOX_GONE: 'x' }) }],
  ])('wins over every source under %s, and leaves the other keys real', async (_, options) => {
    process.env.NESTBOX_VALID = process.env.NESTBOX_GONE = '5';
    const values = { MAX_QTY: 0, NESTBOX_VALID: false, NESTBOX_GONE: undefined, 'mail.from': null };
    const module = await app(options).overrideConfig(values).compile();
    const { config, max } = module.get(Orders);
    expect([max, config.getOrThrow('NESTBOX_VALID'), config.get('mail.from', 'default')]).toEqual([0, false, null]);
    expect([config.get('NESTBOX_REAL'), config.get('mail.port'), config.get('none', 7)]).toEqual(['real', 25, 7]);
    expect([config.get('NESTBOX_GONE', 7), config.get('NESTBOX_GONE', { infer: true })]).toEqual([7, undefined]);
    expect(() => config.getOrThrow('NESTBOX_GONE')).toThrow('"NESTBOX_GONE" does not exist');
  });

  it('merges dotted keys and objects into namespaces, also those of forFeature, and replaces lists', async () => {
    const module = await app({}, ConfigModule.forFeature(billing))
      .overrideConfig({ 'mail.smtp.hosts[1]': 'z', billing: { days: 1 }, list: [{ a: 1 }] })
      .overrideConfig({ mail: { from: 'test' }, 'billing.days': 2 })
      .compile();
    const expected = { from: 'test', port: 25, smtp: { hosts: ['a', 'z'], tls: true } };
    const config = module.get(ConfigService);
    expect([module.get(mail.KEY), config.get('mail')]).toEqual([expected, expected]);
    expect([module.get(billing.KEY), config.get('billing.currency')]).toEqual([{ currency: 'EUR', days: 2 }, 'EUR']);
    expect(config.get('list.0.a')).toBe(1);
    const replaced = await configOf(app().overrideConfig({ 'mail.smtp': { hosts: ['only'] } }));
    expect([replaced.get('mail.smtp'), replaced.get('mail.smtp.hosts.1')]).toEqual([
      { hosts: ['only'], tls: true },
      undefined,
    ]);
  });

  it.each([
    ['ConfigService', () => ({ inject: [ConfigService], useFactory: (config) => config.getOrThrow('mail') })],
    ['asProvider()', () => mail.asProvider()],
  ])('reaches a forRootAsync factory through %s', async (_, options) => {
    const module = await app({}, MailerModule.forRootAsync(options()))
      .overrideConfig({ 'mail.from': 'test' })
      .compile();
    expect(module.get(MODULE_OPTIONS_TOKEN)).toMatchObject({ from: 'test', port: 25 });
  });

  it('lends a variable to the factories that load the configuration, and to nothing else', async () => {
    const environment = { ...process.env };
    const failing = registerAs('failing', () => {
      throw new Error(`saw ${process.env.NESTBOX_REAL}`);
    });
    const values = { NESTBOX_PORT: 2525, NESTBOX_REAL: 'lent' };
    const module = await app().overrideConfig(values).compile();
    expect(module.get(mail.KEY).port).toBe(2525);
    await expect(
      app({ load: [failing] })
        .overrideConfig(values)
        .compile(),
    ).rejects.toThrow('saw lent');
    expect({ ...process.env }).toEqual(environment);
  });

  it('holds for one builder, whose modules share nothing', async () => {
    const base = app();
    const changed = base.clone().overrideConfig({ MAX_QTY: 1, tags: ['a'] });
    const [first, second, real] = [await configOf(changed), await configOf(changed), await configOf(base)];
    first.get('tags').push('b');
    expect([second.get('tags'), second.get('MAX_QTY'), real.get('MAX_QTY')]).toEqual([['a'], 1, undefined]);
  });

  it('yields to a later set(), and to an override of the service, and works under a spy and only()', async () => {
    const builder = () => app().overrideConfig({ NESTBOX_MAX: 1 });
    const config = await configOf(builder().only(Orders).overrideProvider(ConfigService).useSpy());
    expect(config.getOrThrow('NESTBOX_MAX')).toBe(1);
    expect(config.getOrThrow).toHaveBeenCalledTimes(1);
    config.set('NESTBOX_MAX', 2);
    expect(config.get('NESTBOX_MAX')).toBe(2);
    const own = new ConfigService({ NESTBOX_OWN: 3 });
    expect(await configOf(builder().overrideProvider(ConfigService).useValue(own))).toBe(own);
  });

  it('reaches a subclass, also through super', async () => {
    @Injectable()
    class Settings extends ConfigService {
      override get(key: string) {
        return super.get(key) ?? 'unset';
      }
    }
    const builder = Test.createTestingModule({ imports: [root()], providers: [Settings] });
    const settings = (await builder.overrideConfig({ NESTBOX_REAL: 1, 'mail.from': 'x' }).compile()).get(Settings);
    expect(['NESTBOX_REAL', 'mail', 'none'].map((key) => settings.get(key))).toEqual([
      1,
      { from: 'x', port: 25, smtp: SMTP },
      'unset',
    ]);
  });

  it('takes a validated key away from a subclass', async () => {
    class Settings extends ConfigService {
      read() {
        return super.get('NESTBOX_REAL', 'unset');
      }
    }
    const builder = Test.createTestingModule({ imports: [root({ validate: (it) => it })], providers: [Settings] });
    const module = await builder.overrideConfig({ NESTBOX_REAL: undefined }).compile();
    expect(module.get(Settings).read()).toBe('unset');
  });

  // Release 3 has no such namespaces.
  ('skipProcessEnv' in ConfigService.prototype ? it : it.skip)('reaches a namespace that is a symbol', async () => {
    const key: any = Symbol('db');
    const db = registerAs(key, () => ({ host: 'real', port: 1 }));
    const module = await app({ load: [db] })
      .overrideConfig({ [key]: { port: 2 } })
      .compile();
    expect([module.get(db.KEY), module.get(ConfigService).get(key)]).toEqual(Array(2).fill({ host: 'real', port: 2 }));
  });

  it('does not hide that a module fails to import it', async () => {
    @Module({ providers: [Orders] })
    class OrdersModule {}
    const builder = Test.createTestingModule({ imports: [root({ isGlobal: false }), OrdersModule] });
    await expect(builder.overrideConfig({ MAX_QTY: 1 }).compile()).rejects.toThrow('NOT_IMPORTED');
  });
});

describe('overrideConfig without a ConfigModule', () => {
  it('supplies a real ConfigService of just these values, before any mocker', async () => {
    const builder = Test.createTestingModule({ providers: [Orders] }).useMocker();
    const module = await builder.overrideConfig({ MAX_QTY: 1, 'mail.from': 'x' }).strict().compile();
    const config = module.get(ConfigService);
    expect(config).toBeInstanceOf(ConfigService);
    expect([module.get(Orders).max, config.get('mail'), config.get('NESTBOX_REAL', 7)]).toEqual([1, { from: 'x' }, 7]);
    expect(() => config.getOrThrow('NESTBOX_REAL')).toThrow('does not exist');
    config.set('NESTBOX_SET', 2);
    expect([config.get('NESTBOX_SET'), process.env.NESTBOX_SET]).toEqual([2, undefined]);
  });

  it('supplies a namespace that it has values for, and no other', async () => {
    class Mailer {
      constructor(@Inject(mail.KEY) readonly options: object) {}
    }
    const build = (values) =>
      Test.createTestingModule({ providers: [Mailer] })
        .overrideConfig(values)
        .compile();
    const module = await build({ 'mail.from': 'x' });
    expect([module.get(Mailer).options, module.get(ConfigService).get('mail.from')]).toEqual([{ from: 'x' }, 'x']);
    await expect(build({ other: 1 })).rejects.toThrow('MISSING_PROVIDER');
  });

  it('leaves untouched a ConfigService that a module lists as a value', async () => {
    const useValue = new ConfigService({ MAX_QTY: 9, MIN_QTY: 0 });
    const builder = Test.createTestingModule({ providers: [Orders, { provide: ConfigService, useValue }] });
    const config = await configOf(builder.overrideConfig({ MAX_QTY: 1 }));
    expect([config.get('MAX_QTY'), config.get('MIN_QTY'), useValue.get('MAX_QTY')]).toEqual([1, 0, 9]);
  });
});

describe('overrideConfig that can reach nothing', () => {
  class Own {
    get() {}
  }
  const withoutNamespaces = () => app({ load: [] });

  it.each([
    ['a settings class of its own', () => Test.createTestingModule({ providers: [Own] })],
    ['an overridden service', () => withoutNamespaces().overrideProvider(ConfigService).useValue(new Own())],
    [
      'an override and no ConfigModule',
      () =>
        Test.createTestingModule({ providers: [Orders] })
          .overrideProvider(ConfigService)
          .useValue(new Own()),
    ],
    ['a mocked ConfigModule', () => withoutNamespaces().overrideModule(ConfigModule).useMocks()],
    [
      'a double among the providers',
      () => Test.createTestingModule({ providers: [Orders, { provide: ConfigService, useValue: new Own() }] }),
    ],
  ])('is an unused override in a module with %s', async (_, builder) => {
    const module = await builder().overrideConfig({ MAX_QTY: 1 }).compile();
    expect(module.warnings).toEqual([
      { code: 'UNUSED_OVERRIDE', message: expect.stringContaining('overrideConfig() matches nothing') },
    ]);
  });

  it('is not said of one that reaches a real ConfigService', async () => {
    expect((await withoutNamespaces().overrideConfig({ MAX_QTY: 1 }).compile()).warnings).toEqual([]);
  });
});

it.each([[undefined], ['PORT'], [[1]], [new Map()], [{ '': 1 }]])('overrideConfig refuses %o', (values) => {
  expect(() => app().overrideConfig(values as object)).toThrow('overrideConfig() takes');
});

describe('IGNORED_CONFIG', () => {
  const warningsOf = async (builder, values) =>
    (await builder.overrideConfig(values).compile()).warnings.map(({ code, message }) => `${code} ${message}`);

  it.each([
    [{ NESTBOX_REEL: 1 }, 'NESTBOX_REAL'],
    [{ MAX_QTTY: 1 }, 'MAX_QTY'],
    [{ 'mail.form': 'x' }, 'mail.from'],
    [{ mail: { smtp: { host: 'x' } } }, 'mail.smtp.hosts'],
  ])('takes %j for a misspelling of %s', async (values, meant) => {
    expect(await warningsOf(app(), values)).toEqual([expect.stringContaining(`if you meant "${meant}"`)]);
  });

  it('is not given for a key that is real, asked for or like no other', async () => {
    expect(await warningsOf(app(), { NESTBOX_REAL: 1, MAX_QTY: 1, 'mail.from': 'x', 'mail.signature': 'x' })).toEqual(
      [],
    );
  });

  it('says that a switch cannot reach ConditionalModule', async () => {
    const builder = app({}, ConditionalModule.registerWhen(MailerModule.forRoot({}), 'NESTBOX_MAILS'));
    expect(await warningsOf(builder.clone(), { NESTBOX_MAILS: false })).toEqual([
      expect.stringContaining('cannot reach ConditionalModule'),
    ]);
    expect(await warningsOf(builder, { MAX_QTY: 1 })).toEqual([]);
  });

  it('says that another variable was expanded from the key', async () => {
    const folder = mkdtempSync(`${tmpdir()}/nestbox-`);
    writeFileSync(`${folder}/.env`, 'NESTBOX_HOST=real\nNESTBOX_URL=http://${NESTBOX_HOST}/');
    const builder = app({ ignoreEnvFile: false, envFilePath: `${folder}/.env`, expandVariables: true });
    const found = [
      await warningsOf(builder.clone(), { NESTBOX_HOST: 'test' }),
      await warningsOf(builder, { NESTBOX_HOST: 'test', NESTBOX_URL: 'http://test/' }),
    ];
    rmSync(folder, { recursive: true });
    for (const name of ['NESTBOX_HOST', 'NESTBOX_URL']) delete process.env[name];

    expect(found).toEqual([[expect.stringContaining('Fix: override NESTBOX_URL too')], []]);
  });
});
