// invoke() runs a route's middleware. invoke.spec.ts compares random stacks of it with real requests.
import { AsyncLocalStorage } from 'node:async_hooks';
import { Controller, Get, Param, Req, UnauthorizedException } from '@nestjs/common';
import { RouterModule } from '@nestjs/core';
import { major, moduleOf, nestbox, service } from './support';

const store = new AsyncLocalStorage<string>();

@Controller('teas')
class Teas {
  @Get('one/:id') one(@Param() params, @Req() request) {
    return { params, route: request.route.path, user: request.user, stored: store.getStore() };
  }
  @Get(major > 10 ? 'optional{/:id}' : 'optional/:id?') optional() {}
  @Get(major > 10 ? 'files/*path' : 'files/*') files() {}
}

function refuse() {
  throw new UnauthorizedException();
}

function shop(middleware, metadata = {}) {
  const type = moduleOf('Shop', { controllers: [Teas], ...metadata });
  type.prototype.configure = (consumer) => consumer.apply(middleware).forRoutes(Teas);
  return type;
}

const create = (...imports) => nestbox.createTestingModule({ imports }).setLogger({ log() {}, warn() {}, error() {} });
const invoke = async (builder, method = 'one', input: object = { params: { id: '1' } }) => {
  const module = await builder.compile();
  return module.invoke(Teas, method, input).finally(() => module.close());
};

it('gives what middleware has thrown as the error, and runs nothing of the route', async () => {
  const { status, error, trace, headers } = await invoke(create(shop(refuse)));
  expect([status, error, trace, headers]).toEqual([401, expect.any(UnauthorizedException), [], {}]);
});

it("runs the handler in the middleware's context, with the spec's params", async () => {
  const enter = (request, _response, next) => {
    request.user = 'ada';
    store.run('kept', () => setTimeout(next));
  };
  expect((await invoke(create(shop(enter)))).body).toEqual({
    params: { id: '1' },
    route: '/teas/one/:id',
    user: 'ada',
    stored: 'kept',
  });
});

it.each([
  ['one', {}],
  ['optional', {}],
  ['optional', { params: { id: '1' } }],
  ['files', {}],
  ['files', { params: { path: ['a', 'b'] } }],
])('finds the middleware of %s, given %j', async (method, input) => {
  expect((await invoke(create(shop(refuse)), method, input)).status).toBe(401);
});

it("finds it behind a prefix, a version and RouterModule's path", async () => {
  const module = shop(refuse);
  const builder = create(module, RouterModule.register([{ path: 'shop', module }])).configureApp((app) =>
    app.setGlobalPrefix('api').enableVersioning({ type: 0, defaultVersion: '2' }),
  );
  expect((await invoke(builder)).status).toBe(401);
});

it('keeps it under only()', async () => {
  expect((await invoke(create(shop(refuse)).only(Teas))).status).toBe(401);
});

it('runs what configureApp() gives to app.use()', async () => {
  const builder = nestbox
    .createTestingModule({ controllers: [Teas] })
    .configureApp((app) => app.use((_request, response) => response.sendStatus(401)));
  expect((await invoke(builder)).status).toBe(401);
});

it('applies overrides, and reports one that matches nothing', async () => {
  const passing = (_request, _response, next) => next();
  const builder = create(shop(refuse)).overrideMiddleware(refuse).useValue(passing).strict();
  expect((await invoke(builder)).status).toBe(200);
  await expect(invoke(builder.overrideMiddleware(passing).useValue(passing))).rejects.toThrow('UNUSED_OVERRIDE');
});

it('injects into middleware, and runs its hooks once the module has started', async () => {
  const events: string[] = [];
  const Keys = service('Keys');
  const Auth = service('Auth', [Keys]);
  Object.assign(Auth.prototype, {
    onModuleInit: () => events.push('init'),
    onModuleDestroy: () => events.push('destroy'),
    use(this: any, _request, _response, next) {
      events.push(this.args[0].constructor.name);
      next();
    },
  });
  const module = await (await create(shop(Auth, { providers: [Keys] })).compile()).init();
  await module.invoke(Teas, 'one');
  await module.close();
  expect(events).toEqual(['init', 'Keys', 'destroy']);
});

it('runs the handler behind middleware that answers and still calls next(), as Express does', async () => {
  const careless = (_request, response, next) => {
    response.sendStatus(401);
    next();
  };
  const { status, trace } = await invoke(create(shop(careless)));
  expect([status, trace]).toEqual([401, [{ kind: 'handler', name: 'one' }]]);
});

it('rejects with the error of a configure()', async () => {
  const module = shop(refuse);
  module.prototype.configure = () => Promise.reject(new Error('No keys'));
  await expect(invoke(create(module))).rejects.toThrow('No keys');
});
