// only() and the libraries that find providers by their metadata. test/compat/ecosystem has the real ones.
import { Controller, Get, Injectable, NotFoundException, RequestMethod, SetMetadata } from '@nestjs/common';
import { DiscoveryModule, DiscoveryService, ModulesContainer } from '@nestjs/core';
import { moduleOf, nestbox, service } from './support';

const quiet = { log() {}, warn() {}, error() {} };
const hooked = (name, needs) => {
  const type = service(name, needs);
  type.prototype.onModuleInit = () => {};
  return type;
};
const Plain = service('Plain');

@Injectable()
class Nightly {
  @SetMetadata('SCHEDULER_TYPE', 1) run() {}
}
@Injectable()
class Hook {
  @SetMetadata('WEBHOOK_METADATA', true) run() {}
}

const library = (name, ...providers) => moduleOf(name, { imports: [DiscoveryModule], providers });
const Finder = service('Finder', [ModulesContainer]);
const Schedule = library('ScheduleModule', Finder, hooked('Registrar', [Finder]));
const Webhooks = library('WebhooksModule', hooked('Loader', [DiscoveryService]));

describe('a slice', () => {
  const app = (...imports) => nestbox.createTestingModule({ imports, providers: [Nightly, Hook, Plain] }).strict();
  const fixes = async (builder) =>
    (await builder.compile()).warnings.map(({ code, message }) => `${code} ${/add (.*) to only/.exec(message)[1]}`);
  const slice = (...tokens) => fixes(app(Schedule, Webhooks).only(...tokens));

  it('that keeps a job names its library, until that is added', async () => {
    expect(await slice(Nightly, Webhooks)).toEqual(['UNDISCOVERED_PROVIDER ScheduleModule']);
    expect(await slice(Nightly, Schedule)).toEqual([]);
  });

  it('is not content with an explorer that nothing starts', async () => {
    expect(await slice(Nightly, Finder)).toHaveLength(1);
  });

  it("is quiet about metadata that none of Nest's packages looks for", async () => {
    expect(await slice(Plain, Hook)).toEqual([]);
  });

  it('is quiet if the provider or the library is mocked', async () => {
    const builder = app(Schedule).only(Nightly);
    expect(await fixes(builder.clone().overrideProvider(Nightly).useValue({}))).toEqual([]);
    expect(await fixes(builder.overrideModule(Schedule).useMocks())).toEqual([]);
  });

  it("names the explorer where the module's class stands for another form", async () => {
    const Bare = moduleOf('ScheduleModule');
    const core = { module: Bare, imports: [DiscoveryModule], providers: [hooked('Workers', [DiscoveryService])] };
    expect(await fixes(app({ module: Bare }, core).only(Nightly))).toEqual(['UNDISCOVERED_PROVIDER Workers']);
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

  describe('on a route that has middleware', () => {
    function context(_request, _response, next) {
      next();
    }
    async function warningsOf(method, configure, setUp?) {
      const App = moduleOf('App', { controllers: [Routes] });
      App.prototype.configure = (consumer) => configure(consumer.apply(context));
      const builder = nestbox
        .createTestingModule({ imports: [App] })
        .setLogger(quiet)
        .strict();
      const module = await (setUp ? builder.configureApp(setUp) : builder).compile();
      await module.invoke(Routes, method);
      await module.close();
      return module.warnings.map(({ code, message }) => `${code} ${message.split('\n')[0]}`);
    }

    it.each([Routes, '*', '{*all}', '/', 'a', { path: ':any', method: RequestMethod.GET }])(
      'is told that invoke() has not run that for %p',
      async (route) => {
        expect(await warningsOf('crash', (it) => it.forRoutes(route))).toEqual([
          'SKIPPED_MIDDLEWARE Routes.crash failed, and invoke() has not run its middleware: context of App.',
        ]);
      },
    );

    it('is told of what configureApp() gives to app.use()', async () => {
      expect(
        await warningsOf(
          'crash',
          () => {},
          (app) => app.use(context),
        ),
      ).toEqual([expect.stringContaining('app.use()')]);
    });

    it('is told nothing if the middleware is for other routes, or if it only refuses', async () => {
      expect([
        ...(await warningsOf('crash', (it) => it.forRoutes('b', { path: 'a', method: RequestMethod.POST }))),
        ...(await warningsOf('crash', (it) => it.exclude('a').forRoutes('*'))),
        ...(await warningsOf('refuse', (it) => it.forRoutes('*'))),
      ]).toEqual([]);
    });
  });
});
