import {
  Controller,
  Get,
  Inject,
  Injectable,
  Module,
  NotFoundException,
  Param,
  ParseIntPipe,
  Req,
  Scope,
  UseGuards,
  Version,
  VersioningType,
  forwardRef,
} from '@nestjs/common';
import {
  APP_GUARD,
  APP_INTERCEPTOR,
  ApplicationConfig,
  ContextIdFactory,
  DiscoveryModule,
  DiscoveryService,
  ExternalContextCreator,
  HttpAdapterHost,
  LazyModuleLoader,
  ModuleRef,
  ModulesContainer,
  REQUEST,
  RouterModule,
  SerializedGraph,
} from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { map } from 'rxjs';
import request from 'supertest';
import { moduleOf, onBoth, service, serving } from './support';

onBoth('an application', (Test, itSince) => {
  const serve = serving();

  @Injectable()
  class Cats {
    find(id) {
      if (id > 9) throw new NotFoundException();
      return { id };
    }
  }
  @Controller('cats')
  class CatsController {
    constructor(private readonly cats: Cats) {}
    @Get(':id')
    @Version('2')
    find(@Param('id', ParseIntPipe) id) {
      return this.cats.find(id);
    }
  }
  const CatsModule = moduleOf('CatsModule', { controllers: [CatsController], providers: [Cats] });

  it('serves routes with a prefix, RouterModule, versions and global enhancers', async () => {
    const wrap = (name) => ({ intercept: (_context, next) => next.handle().pipe(map((value) => ({ [name]: value }))) });
    const builder = Test.createTestingModule({
      imports: [CatsModule, RouterModule.register([{ path: 'pets', module: CatsModule }])],
      providers: [{ provide: APP_INTERCEPTOR, useValue: wrap('provided') }],
    });
    const { http } = await serve(builder, (app) =>
      app.setGlobalPrefix('api').enableVersioning({ type: VersioningType.URI }).useGlobalInterceptors(wrap('used')),
    );
    await http.get('/api/v2/pets/cats/3').expect(200, { provided: { used: { id: 3 } } });
    await http.get('/api/v2/pets/cats/10').expect(404);
    await http.get('/api/v2/pets/cats/x').expect(400);
  });

  it('shares its instances and overrides with the module', async () => {
    const { app, module, http } = await serve(
      Test.createTestingModule({ imports: [CatsModule] })
        .overrideProvider(Cats)
        .useValue({ find: () => ['fake'] }),
    );
    await http.get('/cats/1').expect(['fake']);
    expect(app.get(CatsController)).toBe(module.get(CatsController));
    expect(app.select(CatsModule).get(Cats, { strict: true })).toBe(module.get(Cats));
  });

  it('takes an adapter and options, and offers what the adapter does', async () => {
    const module = await Test.createTestingModule({ imports: [CatsModule] }).compile();
    const adapter = new ExpressAdapter();
    const app = module.createNestApplication(adapter, { cors: true });
    await app.init();
    await request(app.getHttpServer()).get('/cats/1').expect('access-control-allow-origin', '*');
    expect(app.getType()).toBe('express');
    expect(module.get(HttpAdapterHost).httpAdapter).toBe(adapter);
    await app.close();
  });

  it('runs class and function middleware, with injection and hooks', async () => {
    const seen: string[] = [];
    @Injectable()
    class Tagging {
      constructor(@Inject('tag') private readonly tag) {}
      onModuleInit() {
        seen.push('init');
      }
      use(_request, _response, next) {
        seen.push(this.tag);
        next();
      }
    }
    @Module({ imports: [CatsModule], providers: [{ provide: 'tag', useValue: 'class' }] })
    class Root {
      configure(consumer) {
        consumer
          .apply(
            Tagging,
            ((_request, _response, next) => {
              seen.push('function');
              next();
            }).bind(this),
          )
          .forRoutes(CatsController);
      }
    }
    await (await serve(Test.createTestingModule({ imports: [Root] }))).http.get('/cats/1').expect(200);
    expect(seen).toEqual(['init', 'class', 'function']);
  });

  it('gives one context id the same instances in the router, ModuleRef and the module', async () => {
    const Visit = service('Visit', [REQUEST]);
    let found;
    @Controller()
    class Routes {
      constructor(
        @Inject(Visit) private readonly visit,
        private readonly ref: ModuleRef,
      ) {}
      @Get()
      async index(@Req() incoming) {
        const context = ContextIdFactory.getByRequest(incoming);
        found = [this.visit, await this.ref.resolve(Visit, context), await module.resolve(Visit, context)];
        return this.visit.args[0].query;
      }
    }
    const { app, module, http } = await serve(Test.createTestingModule({ controllers: [Routes], providers: [Visit] }));
    await http.get('/?a=1').expect({ a: '1' });
    expect(new Set(found).size).toBe(1);
    const context = ContextIdFactory.create();
    const [first, second] = await Promise.all([module.resolve(Visit, context), app.resolve(Visit, context)]);
    expect(first).toBe(second);
  });

  it('builds a request-scoped class that uses forwardRef', async () => {
    const Visit = service('Visit', [forwardRef(() => Cats), REQUEST]);
    @Controller()
    class Routes {
      constructor(@Inject(Visit) private readonly visit) {}
      @Get()
      index() {
        return this.visit.args[1].url;
      }
    }
    const { http } = await serve(Test.createTestingModule({ controllers: [Routes], providers: [Visit, Cats] }));
    await http.get('/?a').expect('/?a');
  });

  it('can be closed from a starting hook', async () => {
    const calls: string[] = [];
    const job = { onApplicationBootstrap: () => app.close(), onModuleDestroy: () => calls.push('destroy') };
    const module = await Test.createTestingModule({ providers: [{ provide: 'job', useValue: job }] }).compile();
    const app = module.createNestApplication();
    await app.init();
    expect(calls).toEqual(['destroy']);
  });

  it('runs request-scoped global guards and transient guards', async () => {
    @Injectable({ scope: Scope.REQUEST })
    class Keyed {
      constructor(@Inject(REQUEST) private readonly incoming) {}
      canActivate() {
        return this.incoming.query.key === 'yes';
      }
    }
    @Injectable({ scope: Scope.TRANSIENT })
    class Open {
      open = true;
      canActivate() {
        return this.open;
      }
    }
    @Controller()
    @UseGuards(Open)
    class Routes {
      @Get()
      index() {}
    }
    const { http } = await serve(
      Test.createTestingModule({ controllers: [Routes], providers: [{ provide: APP_GUARD, useClass: Keyed }] }),
    );
    await http.get('/?key=yes').expect(200);
    await http.get('/?key=no').expect(403);
  });

  itSince(12)('mocks what a request-scoped controller lacks', async () => {
    @Controller({ scope: Scope.REQUEST })
    class Routes {
      constructor(@Inject('absent') private readonly absent) {}
      @Get()
      index() {
        return this.absent;
      }
    }
    const { http } = await serve(Test.createTestingModule({ controllers: [Routes] }).useMocker((token) => ({ token })));
    await http.get('/').expect({ token: 'absent' });
  });

  it('starts again for each application that is made after the last was closed', async () => {
    const calls: string[] = [];
    const connection = { onModuleInit: () => calls.push('open'), onModuleDestroy: () => calls.push('close') };
    const module = await Test.createTestingModule({
      providers: [{ provide: 'connection', useValue: connection }],
    }).compile();
    for (let round = 0; round < 2; round++) await (await module.createNestApplication().init()).close();
    expect(calls).toEqual(['open', 'close', 'open', 'close']);
  });

  describe('is not needed for', () => {
    it('discovery, in a constructor or later', async () => {
      const Plugin = DiscoveryService.createDecorator<string>();
      @Plugin('first')
      @Injectable()
      class First {}
      @Injectable()
      class Registry {
        early;
        constructor(readonly discovery: DiscoveryService) {
          this.early = discovery.getControllers().map(({ name }) => name);
        }
      }
      const module = await Test.createTestingModule({
        imports: [DiscoveryModule, CatsModule],
        providers: [First, Registry],
      }).compile();
      const { early, discovery } = module.get(Registry);
      const [wrapper, ...others] = discovery.getProviders({ metadataKey: Plugin.KEY });
      expect([early, others]).toEqual([['CatsController'], []]);
      expect(wrapper.instance).toBe(module.get(First));
      expect([wrapper.name, wrapper.metatype, wrapper.host.name, wrapper.isDependencyTreeStatic()]).toEqual([
        'First',
        First,
        'RootTestModule',
        true,
      ]);
      expect(discovery.getMetadataByDecorator(Plugin, wrapper)).toBe('first');
    });

    it("Nest's own services", async () => {
      const tokens = [ModulesContainer, HttpAdapterHost, ApplicationConfig, ExternalContextCreator, LazyModuleLoader];
      const User = service('User', tokens);
      const module = await Test.createTestingModule({ providers: [User] })
        .useMocker(() => ({}))
        .compile();
      tokens.forEach((token, index) => expect(module.get(User).args[index]).toBeInstanceOf(token));
      expect([...module.get(ModulesContainer).values()].map(({ name }) => name)).toEqual([
        'InternalCoreModule',
        'RootTestModule',
      ]);
    });

    it("an instance that a library has replaced in Nest's container", async () => {
      const Plain = service('Plain');
      const module = await Test.createTestingModule({ providers: [Plain] }).compile();
      const traced = { isTraced: true };
      [...module.get(ModulesContainer).values()].at(-1).providers.get(Plain).instance = traced;
      expect(module.get(Plain)).toBe(traced);
    });

    it('lazy loading', async () => {
      const module = await Test.createTestingModule({ imports: [CatsModule] }).compile();
      const load = () => module.get(LazyModuleLoader).load(() => Lazy);
      const Report = service('Report', ['rows']);
      const Lazy = moduleOf('Lazy', { providers: [Report, { provide: 'rows', useFactory: async () => 3 }] });
      const report = (await load()).get(Report);
      expect(report.args).toEqual([3]);
      expect((await load()).get(Report)).toBe(report);
    });

    it('a snapshot of the graph', async () => {
      const module = await Test.createTestingModule({ imports: [CatsModule] }).compile({ snapshot: true });
      const labels = Object.values<any>(module.get(SerializedGraph).toJSON().nodes).map(({ label }) => label);
      expect(labels).toEqual(expect.arrayContaining(['CatsModule', 'CatsController', 'Cats']));
    });
  });
});
