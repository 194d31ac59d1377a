// only() and the libraries that find providers by their metadata. test/compat/ecosystem has the real ones.
import { Controller, Get, Injectable, NotFoundException, SetMetadata } from '@nestjs/common';
import { DiscoveryModule, DiscoveryService, ModulesContainer } from '@nestjs/core';
import { moduleOf, nestbox, service } from './support';

const quiet = { log() {}, warn() {}, error() {} };
const hooked = (name, needs) => {
  const type = service(name, needs);
  type.prototype.onModuleInit = () => {};
  return type;
};
const marked = (name, key) => {
  const type = service(name);
  SetMetadata(key, true)(type);
  return type;
};

@Injectable()
class Nightly {
  @SetMetadata(Symbol('acme:task'), true) run() {}
}
const Hook = marked('Hook', 'WEBHOOK_METADATA');
const Plugin = marked('Plugin', DiscoveryService.createDecorator().KEY);
const Plain = service('Plain');

@Controller()
@SetMetadata('area', 'admin')
class Admin {
  @Get() @SetMetadata('roles', ['admin']) index() {}
}

const library = (name, ...providers) => moduleOf(name, { imports: [DiscoveryModule], providers });
const Tasks = library('TasksModule', hooked('Explorer', [DiscoveryService]));
const Finder = service('Finder', [ModulesContainer]);
const Webhooks = library('WebhooksModule', Finder, hooked('Registrar', [Finder]));
const Extras = library('ExtrasModule', hooked('Loader', [DiscoveryService]));

describe('a slice', () => {
  const app = (...imports) =>
    nestbox.createTestingModule({ imports, providers: [Nightly, Hook, Plugin, Plain], controllers: [Admin] }).strict();
  const fixes = async (builder) =>
    (await builder.compile()).warnings.map(({ code, message }) => `${code} ${/add (.*) to only/.exec(message)[1]}`);
  const slice = (...tokens) => fixes(app(Tasks, Webhooks, Extras).only(...tokens));

  it.each([
    [Nightly, Tasks],
    [Hook, Webhooks],
    [Plugin, Extras],
  ])('that keeps %p names %p, until that is added', async (provider, module) => {
    const others = [Tasks, Webhooks, Extras].filter((it) => it !== module);
    expect(await slice(provider)).toEqual([`UNDISCOVERED_PROVIDER ${module.name}`]);
    expect(await slice(provider, ...others)).toEqual([`UNDISCOVERED_PROVIDER ${module.name}`]);
    expect(await slice(provider, module)).toEqual([]);
  });

  it('is not content with an explorer that nothing starts', async () => {
    expect(await slice(Hook, Finder)).toHaveLength(1);
  });

  it('is quiet about metadata that is for something else', async () => {
    expect([await slice(Plain, Admin), await fixes(app(Tasks, Webhooks).only(Plugin))]).toEqual([[], []]);
  });

  it('is quiet if the provider or the library is mocked', async () => {
    const builder = app(Tasks).only(Nightly);
    expect(await fixes(builder.clone().overrideProvider(Nightly).useValue({}))).toEqual([]);
    expect(await fixes(builder.overrideModule(Tasks).useMocks())).toEqual([]);
  });

  it("names the explorer where the module's class stands for another form", async () => {
    const Queue = moduleOf('TaskQueueModule');
    const core = { module: Queue, imports: [DiscoveryModule], providers: [hooked('Workers', [DiscoveryService])] };
    expect(await fixes(app({ module: Queue }, core).only(Nightly))).toEqual(['UNDISCOVERED_PROVIDER Workers']);
  });
});

describe('a handler that fails', () => {
  @Controller()
  class Routes {
    @Get('a') crash() {
      throw new Error('not ready');
    }
    @Get('b') refuse() {
      throw new NotFoundException();
    }
  }
  const Cache = hooked('Cache', []);
  const codesAfter = async (method, providers, start?) => {
    const builder = nestbox.createTestingModule({ controllers: [Routes], providers });
    const module = await builder.setLogger(quiet).strict().compile();
    await start?.(module);
    await module.invoke(Routes, method);
    await module.close();
    return module.warnings.map(({ code, message }) => `${code} ${message}`);
  };

  it('is told that init() was not called', async () => {
    expect(await codesAfter('crash', [Cache])).toEqual([
      expect.stringContaining(
        'NOT_INITIALIZED Routes.crash failed, and init() was not called, so the start hooks of Cache',
      ),
    ]);
  });

  it('is told nothing if the module was started or has no start hook, or if it only refuses', async () => {
    expect([
      ...(await codesAfter('crash', [Cache], (module) => module.init())),
      ...(await codesAfter('crash', [Cache], (module) => module.createNestApplication().init())),
      ...(await codesAfter('crash', [Plain])),
      ...(await codesAfter('refuse', [Cache])),
    ]).toEqual([]);
  });
});
