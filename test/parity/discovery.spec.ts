// only() and the libraries that find providers by their metadata. test/compat/ecosystem has the real ones.
import { Controller, Get, Injectable, NotFoundException, Scope, SetMetadata } from '@nestjs/common';
import { DiscoveryModule, DiscoveryService, ModulesContainer } from '@nestjs/core';
import fc from 'fast-check';
import { moduleOf, nest, nestbox, service } from './support';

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
  const app = (...imports) => nestbox.createTestingModule({ imports, providers: [Nightly, Hook, Plain] });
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
    const module = await builder.setLogger(quiet).compile();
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

it('DiscoveryService finds random providers by a decorator, overridden or not, as on Nest', async () => {
  const recipe = fc.record({
    kind: fc.constantFrom('useClass', 'useValue', 'useFactory'),
    mark: fc.constantFrom('none', 'own', 'own', 'inherited'),
  });
  const provider = fc.record({
    declared: recipe,
    form: fc.constantFrom('recipe', 'recipe', 'class', 'alias'),
    scope: fc.constantFrom(Scope.DEFAULT, Scope.DEFAULT, Scope.TRANSIENT, Scope.REQUEST),
    override: fc.option(recipe, { freq: 2 }),
  });

  async function found(Test, specs) {
    const Format = DiscoveryService.createDecorator();
    const classOf = (mark, name, scope?) => {
      const type = service(name, [], { scope });
      if (mark !== 'none') Format(name)(type);
      return mark === 'inherited' ? class extends type {} : type;
    };
    const use = ({ kind, mark }, name, scope?) => {
      const type = classOf(mark, name, scope);
      return { useClass: type, useValue: new type(), useFactory: () => new type() }[kind];
    };
    const providers = specs.map(({ declared, form, scope }, index) => {
      const provide = `p${index}`;
      if (form === 'class') return classOf(declared.mark, provide, scope);
      if (form === 'alias') return { provide, useExisting: 'aliased' };
      return { provide, [declared.kind]: use(declared, provide, scope) };
    });
    const tokens = providers.map((it) => it.provide ?? it);
    const aliased = { provide: 'aliased', useClass: classOf('own', 'aliased') };
    const builder = Test.createTestingModule({ imports: [DiscoveryModule], providers: [...providers, aliased] });
    for (const [index, { override, form }] of specs.entries()) {
      // Nest leaves an overridden alias half an alias.
      if (!override || form === 'alias') continue;
      const given = use(override, 'replacement');
      const by = builder.overrideProvider(tokens[index]);
      by[override.kind](override.kind === 'useFactory' ? { factory: given } : given);
    }
    const wrappers = (await builder.compile()).get(DiscoveryService).getProviders({ metadataKey: Format.KEY });
    return wrappers.map(({ token }) => tokens.indexOf(token)).sort();
  }

  await fc.assert(
    fc.asyncProperty(fc.array(provider, { maxLength: 5 }), async (specs) => {
      expect(await found(nestbox, specs)).toEqual(await found(nest, specs));
    }),
    { seed: Number(process.env.SEED ?? 5), numRuns: Number(process.env.GRAPHS ?? 150) },
  );
});
