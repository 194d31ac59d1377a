// What nestbox adds to an application. It runs on each Nest major, as it rests on Nest's internals.
import {
  Catch,
  Controller,
  Get,
  Inject,
  Injectable,
  Module,
  Param,
  ParseIntPipe,
  Scope,
  UseFilters,
  UseGuards,
  UseInterceptors,
} from '@nestjs/common';
import { APP_GUARD, ContextIdFactory, LazyModuleLoader, REQUEST } from '@nestjs/core';
import { Transport } from '@nestjs/microservices';
import { of } from 'rxjs';
import { moduleOf, nestbox as Test, service, serving } from './support';

const serve = serving();
const allow = { canActivate: () => true };

class Deny {
  canActivate() {
    return false;
  }
}
@Controller()
class Home {
  @Get()
  index() {
    return 'home';
  }
}

describe('an enhancer override', () => {
  class Hijack {
    intercept() {
      return of('hijacked');
    }
  }
  @Catch()
  class Teapot {
    catch(_error, host) {
      host.switchToHttp().getResponse().status(418).end();
    }
  }
  @Controller()
  @UseGuards(new Deny())
  class Inline {
    @Get(':id')
    @UseInterceptors(new Hijack())
    @UseFilters(new Teapot())
    find(@Param('id', new ParseIntPipe()) id) {
      throw new Error(id);
    }
  }

  it('reaches inline instances of all four kinds, and does not outlast its module', async () => {
    const builder = Test.createTestingModule({ controllers: [Inline] })
      .overrideGuard(Deny)
      .useValue(allow)
      .overrideInterceptor(Hijack)
      .useFactory({ factory: async () => ({ intercept: (_context, next) => next.handle() }) })
      .overridePipe(ParseIntPipe)
      .useValue({ transform: (id) => `piped ${id}` })
      .overrideFilter(Teapot)
      .useValue({ catch: (error, host) => host.switchToHttp().getResponse().send(error.message) });
    const overridden = await serve(builder.strict());
    const plain = await serve(Test.createTestingModule({ controllers: [Inline] }));
    await overridden.http.get('/x').expect(200, 'piped x');
    await plain.http.get('/x').expect(418);
  });

  it('may be request-scoped where the instance was not', async () => {
    @Injectable()
    class ByHeader {
      constructor(@Inject(REQUEST) private readonly incoming) {}
      canActivate() {
        return 'x-key' in this.incoming.headers;
      }
    }
    const { http } = await serve(
      Test.createTestingModule({ controllers: [Inline] })
        .overrideGuard(Deny)
        .useClass(ByHeader),
    );
    await http.get('/1').set('x-key', '1').expect('hijacked');
    await http.get('/1').expect(418);
  });

  it.each([
    ['useClass', { useClass: Deny }],
    ['useValue', { useValue: new Deny() }],
    ['useExisting', { useExisting: Deny }],
    ['useFactory', { useFactory: () => new Deny() }],
  ])('reaches APP_GUARD with %s', async (_form, recipe) => {
    const builder = Test.createTestingModule({
      controllers: [Home],
      providers: [Deny, { provide: APP_GUARD, ...recipe }],
    });
    await (await serve(builder)).http.get('/').expect(403);
    await (await serve(builder.overrideGuard(Deny).useValue(allow).strict())).http.get('/').expect(200);
  });

  it('reaches useGlobalGuards()', async () => {
    const builder = Test.createTestingModule({ controllers: [Home] })
      .overrideGuard(Deny)
      .useValue(allow);
    await (await serve(builder, (app) => app.useGlobalGuards(new Deny()))).http.get('/').expect(200);
  });
});

describe('middleware', () => {
  @Injectable()
  class Gate {
    constructor(@Inject('reply') private readonly reply) {}
    use(_request, response) {
      response.send(this.reply.text);
    }
  }
  const block = (_request, response) => response.send('blocked');
  const applying = (middleware) => {
    @Module({ controllers: [Home] })
    class Root {
      configure(consumer) {
        consumer.apply(middleware).exclude('elsewhere').forRoutes(Home);
      }
    }
    return Test.createTestingModule({ imports: [Root] });
  };
  const pass = (_request, _response, next) => next();
  class Pass {
    use = pass;
  }

  it.each([
    ['a function', (by) => by.useValue(pass)],
    ['an object', (by) => by.useValue({ use: pass })],
    ['a class', (by) => by.useClass(Pass)],
    ['a factory', (by) => by.useFactory({ factory: async () => pass })],
  ])('is replaced by %s, whether it is a class or a function', async (_form, replace) => {
    for (const middleware of [Gate, block]) {
      await (
        await serve(replace(applying(middleware).overrideMiddleware(middleware)).strict())
      ).http
        .get('/')
        .expect('home');
    }
  });

  it('gets mocks, and can be wrapped', async () => {
    const builder = applying(Gate).useMocker(() => ({ text: 'mocked' }));
    await (await serve(builder)).http.get('/').expect('mocked');
    const wrapper = (real) => (_request, response) => response.send(`${real.reply.text} and wrapped`);
    await (await serve(builder.overrideMiddleware(Gate).wrap(wrapper))).http.get('/').expect('mocked and wrapped');
  });

  it('that is never applied makes its override a warning', async () => {
    const { module } = await serve(applying(block).overrideMiddleware(Gate).useValue(pass));
    expect(module.warnings).toEqual([
      { code: 'UNUSED_OVERRIDE', message: expect.stringContaining('overrideMiddleware(Gate)') },
    ]);
  });
});

it('wraps and mocks request-scoped and durable providers behind the router', async () => {
  const Tenant = service('Tenant', ['absent'], { scope: Scope.REQUEST, durable: true });
  let wrapped = 0;
  @Controller()
  class Routes {
    constructor(@Inject(Tenant) private readonly tenant) {}
    @Get()
    index() {
      return this.tenant;
    }
  }
  const home = { id: 0 };
  ContextIdFactory.apply({ attach: (context) => (host) => (host.isTreeDurable ? home : context) });
  try {
    const builder = Test.createTestingModule({ controllers: [Routes], providers: [Tenant] }).useMocker(() => 'mock');
    const { http } = await serve(builder.overrideProvider(Tenant).wrap((real) => [++wrapped, ...real.args]));
    await http.get('/').expect([1, 'mock']);
    await http.get('/').expect([1, 'mock']);
  } finally {
    ContextIdFactory.apply(undefined as any);
  }
});

it('applies overrides and mocks in a lazily loaded module, and recovers from one that fails', async () => {
  const Report = service('Report', ['rows', 'absent']);
  const Lazy = moduleOf('Lazy', { providers: [Report, { provide: 'rows', useValue: 'real' }] });
  const builder = Test.createTestingModule({ providers: [service('Loader', [LazyModuleLoader])] }).strict();
  const { module, app } = await serve(
    builder
      .overrideProvider('rows')
      .useValue('fake')
      .useMocker(() => 'mock'),
  );
  const loader = module.get(LazyModuleLoader);
  await expect(loader.load(() => moduleOf('Broken', { exports: ['x'] }))).rejects.toThrow('EXPORT_WITHOUT_PROVIDER');
  const [first, second] = await Promise.all([loader.load(() => Lazy), loader.load(async () => Lazy)]);
  expect(first.get(Report).args).toEqual(['fake', 'mock']);
  expect(second.get(Report)).toBe(app.get(Report));
});

it('serves what only() kept', async () => {
  @Controller('other')
  class Other {
    @Get()
    index() {}
  }
  const failing = { provide: 'database', useFactory: () => Promise.reject(new Error('connected')) };
  const { http } = await serve(
    Test.createTestingModule({ controllers: [Home, Other], providers: [failing] }).only(Home),
  );
  await http.get('/').expect('home');
  await http.get('/other').expect(404);
});

describe('hooks', () => {
  const compile = async (calls) => {
    const Tracked = service('Tracked');
    for (const hook of ['onModuleInit', 'onApplicationBootstrap', 'onModuleDestroy', 'onApplicationShutdown']) {
      Tracked.prototype[hook] = () => calls.push(hook);
    }
    return Test.createTestingModule({ providers: [Tracked] }).compile();
  };
  const ALL = ['onModuleInit', 'onApplicationBootstrap', 'onModuleDestroy', 'onApplicationShutdown'];

  it.each([
    'module.init app.init app.close module.close',
    'app.init module.init module.close app.close',
    'app.init app.close app.close',
    'microservice.init app.init microservice.close module.close',
  ])('run once for %s', async (sequence) => {
    const calls = [];
    const module = await compile(calls);
    const parts = {
      module,
      app: module.createNestApplication(),
      microservice: module.createNestMicroservice({ transport: Transport.TCP }),
    };
    for (const [part, call] of sequence.split(' ').map((step) => step.split('.'))) await parts[part][call]();
    expect(calls).toEqual(ALL);
  });

  it('of the module close a listening application', async () => {
    const module = await compile([]);
    const server = await module.createNestApplication().listen(0, '127.0.0.1');
    await module.close();
    expect(server.listening).toBe(false);
  });

  it('that throw make app.close() reject, after the server is closed', async () => {
    const error = new Error('stuck');
    const module = await Test.createTestingModule({
      providers: [{ provide: 'x', useValue: { onModuleDestroy: () => Promise.reject(error) } }],
    }).compile();
    const app = module.createNestApplication();
    const server = await app.listen(0, '127.0.0.1');
    await expect(app.close()).rejects.toBe(error);
    expect(server.listening).toBe(false);
  });
});
