import { Inject, Injectable, Module } from '@nestjs/common';
import { ConditionalModule, ConfigModule, ConfigService, registerAs } from '@nestjs/config';
import { compile, nestbox, onBoth } from './support';

const mailConfig = registerAs('mail', () => ({ sender: 'shop' }));
const rootConfig = (options = {}) =>
  ConfigModule.forRoot({ isGlobal: true, ignoreEnvFile: true, load: [() => ({ page: { size: 25 } })], ...options });

@Injectable()
class Pager {
  readonly size: number;
  constructor(config: ConfigService) {
    this.size = config.get('page.size');
  }
}

@Injectable()
class Mailer {
  readonly sender: string;
  constructor(
    config: ConfigService,
    @Inject(mailConfig.KEY) readonly settings: any,
  ) {
    this.sender = config.get('mail.sender');
  }
}

@Injectable()
class Footer {
  readonly sender: string;
  constructor(config: ConfigService) {
    this.sender = config.get('mail.sender');
  }
}

@Module({ providers: [Pager] })
class PagerModule {}

@Module({ imports: [ConfigModule.forFeature(mailConfig)], providers: [Mailer, Footer] })
class MailModule {}

onBoth('@nestjs/config', (Test) => {
  it('has loaded values by the time a constructor reads them', async () => {
    const module = await compile(Test.createTestingModule({ imports: [PagerModule, rootConfig()] }));

    expect(module.get(Pager).size).toBe(25);
  });

  it('waits for an asynchronous loader', async () => {
    const load = [() => new Promise((resolve) => setImmediate(resolve, { page: { size: 50 } }))];
    const module = await compile(Test.createTestingModule({ imports: [PagerModule, rootConfig({ load })] }));

    expect(module.get(Pager).size).toBe(50);
  });

  it('gives a feature its namespace by key and through ConfigService', async () => {
    const module = await compile(Test.createTestingModule({ imports: [rootConfig(), MailModule] }));

    expect(module.get(Mailer)).toEqual({ sender: 'shop', settings: { sender: 'shop' } });
    expect(module.get(Footer).sender).toBe('shop');
  });

  it('shows a namespace to a factory of the root module', async () => {
    const sender = { provide: 'sender', useFactory: (config) => config.get('mail.sender'), inject: [ConfigService] };
    const imports = [ConfigModule.forFeature(mailConfig)];
    const module = await compile(Test.createTestingModule({ imports, providers: [sender] }));

    expect(module.get('sender')).toBe('shop');
  });

  it('takes an override of a namespace', async () => {
    const builder = Test.createTestingModule({ imports: [rootConfig(), MailModule] });
    const module = await compile(builder.overrideProvider(mailConfig.KEY).useValue({ sender: 'spec' }));

    expect(module.get(Mailer)).toEqual({ sender: 'spec', settings: { sender: 'spec' } });
  });

  it('takes an override of ConfigService', async () => {
    const builder = Test.createTestingModule({ imports: [rootConfig(), PagerModule] });
    const module = await compile(builder.overrideProvider(ConfigService).useValue({ get: () => 3 }));

    expect(module.get(Pager).size).toBe(3);
  });

  it('rejects with the error of a failed validation', async () => {
    const validate = () => {
      throw new Error('PORT is required');
    };

    await expect(Test.createTestingModule({ imports: [rootConfig({ validate })] }).compile()).rejects.toThrow(
      'PORT is required',
    );
  });

  it('imports a conditional module only when its condition holds', async () => {
    const imports = [
      rootConfig(),
      ConditionalModule.registerWhen(PagerModule, () => true),
      ConditionalModule.registerWhen(MailModule, () => false, { debug: false }),
    ];
    const module = await compile(Test.createTestingModule({ imports }));

    expect(module.get(Pager)).toBeInstanceOf(Pager);
    expect(() => module.get(Mailer)).toThrow('Mailer');
  });

  it('stays real beside a mocker', async () => {
    const builder = Test.createTestingModule({ imports: [rootConfig()], providers: [Mailer, Pager] });
    const module = await compile(builder.useMocker((token) => (token === mailConfig.KEY ? 'mocked' : undefined)));

    expect([module.get(Pager).size, module.get(Mailer).settings]).toEqual([25, 'mocked']);
  });
});

describe('@nestjs/config with what nestbox adds', () => {
  const app = () => nestbox.createTestingModule({ imports: [rootConfig(), PagerModule, MailModule] });

  it('keeps loaded values under only()', async () => {
    const module = await compile(app().only(Pager));

    expect(module.get(Pager).size).toBe(25);
    expect(() => module.get(Mailer)).toThrow('only(');
  });

  it("keeps a feature's namespace under only()", async () => {
    const module = await compile(app().only(Footer));

    expect(module.get(Footer).sender).toBe('shop');
  });

  it("shows a feature's consumer the root's values under only(), and the reverse", async () => {
    const ofFeature = (await compile(app().only(Footer))).getWithin(MailModule, ConfigService);
    const ofRoot = (await compile(app().only(Pager))).getWithin(PagerModule, ConfigService);

    expect([ofFeature.get('page.size'), ofRoot.get('mail.sender')]).toEqual([25, 'shop']);
  });

  it('keeps validated values under only()', async () => {
    const imports = [rootConfig({ validate: () => ({ limits: { upload: 5 } }) }), PagerModule];
    const module = await compile(nestbox.createTestingModule({ imports }).only(Pager));

    expect(module.get(ConfigService).get('limits.upload')).toBe(5);
  });

  it('keeps loaded values under the default mocker', async () => {
    const module = await compile(app().useMocker());

    expect([module.get(Pager).size, module.get(Footer).sender]).toEqual([25, 'shop']);
  });

  it('mocks ConfigService for every module when ConfigModule is mocked', async () => {
    const module = await compile(app().overrideModule(ConfigModule).useMocks());

    expect(module.getMock(ConfigService).get).toHaveBeenCalledWith('page.size');
    expect(module.getMock(ConfigService).get).toHaveBeenCalledWith('mail.sender');
  });

  it('spies on the real ConfigService', async () => {
    const module = await compile(app().overrideProvider(ConfigService).useSpy());

    expect(module.get(Pager).size).toBe(25);
    expect(module.get(ConfigService).get).toHaveBeenCalledWith('page.size');
  });

  it('raises no warning', async () => {
    const module = await compile(app());

    expect(module.warnings).toEqual([]);
  });
});
