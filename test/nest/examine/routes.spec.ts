import { All, Controller, Get, Injectable, Param, ParseIntPipe, SetMetadata, UseGuards } from '@nestjs/common';
import { APP_GUARD, Reflector } from '@nestjs/core';
import { Test } from 'nestbox';
import { moduleOf } from '../../parity/support';
import { failure } from '../../support';

@Injectable()
class Jwt {
  canActivate() {
    return true;
  }
}

@Injectable()
class Roles {
  canActivate = () => true;
}

@Injectable()
class Settings {
  get(key: string): any {
    return { prefix: 'api', auth: false }[key];
  }
}

@Controller('orders')
class Orders {
  @Get(':id')
  @UseGuards(Roles)
  one(@Param('id', ParseIntPipe) id: number) {
    return id;
  }
  helper() {}
}

@Controller()
class Health {
  @All('health')
  check() {}
}

const builderOf = (...providers) =>
  Test.createTestingModule({ imports: [moduleOf('App', { controllers: [Orders], providers })] });
const guardsOf = async (module) => (await (await module).routes()).map(({ guards }) => guards);
const pathsOf = async (module) => (await (await module).routes()).map(({ path }) => path);

it('gives a handler that invoke() takes', async () => {
  const module = await builderOf({ provide: APP_GUARD, useClass: Jwt }).compile();
  const [route, ...others] = await module.routes();
  expect([route, others]).toEqual([
    {
      method: 'GET',
      path: '/orders/:id',
      controller: Orders,
      handler: 'one',
      guards: [Jwt, Roles],
      interceptors: [],
      pipes: [ParseIntPipe],
      filters: [],
      metadata: {},
    },
    [],
  ]);
  expect((await module.invoke(route.controller, route.handler, { params: { id: '7' } })).body).toBe(7);
});

it("lists the application's own guards, whatever overrides them", async () => {
  const allow = { canActivate: () => true };
  const provided = builderOf({ provide: APP_GUARD, useClass: Jwt });
  provided.overrideGuard(Jwt).useValue(allow).overrideGuard(Roles).useMock();
  expect(await guardsOf(provided.compile())).toEqual([[Jwt, Roles]]);
  const added = builderOf(Jwt).configureApp((app) => app.useGlobalGuards(app.get(Jwt)));
  expect(await guardsOf(added.check())).toEqual([[Jwt, Roles]]);
  expect(await guardsOf(added.overrideProvider(Jwt).useValue(allow).compile())).toEqual([[Jwt, Roles]]);
});

it("gives the metadata of the method, or else of its class, without Nest's own", async () => {
  const Allowed = Reflector.createDecorator<string[]>();
  @SetMetadata('isPublic', true)
  @Controller({ host: 'shop.test' })
  class Pages {
    @Get('a')
    a() {}
    @SetMetadata('isPublic', false)
    @Allowed(['admin'])
    @UseGuards(Jwt)
    @Get('b')
    b() {}
  }
  const module = await Test.createTestingModule({ controllers: [Pages] }).check();
  expect((await module.routes()).map(({ metadata }) => metadata)).toEqual([
    { isPublic: true },
    { isPublic: false, [Allowed.KEY]: ['admin'] },
  ]);
});

it('lists no guard that only an override adds', async () => {
  expect(await guardsOf(builderOf().overrideProvider(APP_GUARD).useClass(Jwt).compile())).toEqual([[Roles]]);
});

it('lists the routes of an overridden controller', async () => {
  expect(await guardsOf(builderOf().overrideProvider(Orders).useSpy().compile())).toEqual([[Roles]]);
});

it('knows the class that a factory makes only after compile()', async () => {
  const useFactory = () => new Jwt();
  const builder = builderOf({ provide: APP_GUARD, useFactory });
  expect(await guardsOf(builder.compile())).toEqual([[Jwt, Roles]]);
  const module = await builder.check();
  expect(await guardsOf(module)).toEqual([[useFactory, Roles]]);
  expect(module.warnings).toMatchObject([{ code: 'NOT_CHECKED' }]);
});

it('sees what the spec has done to its application', async () => {
  const module = await Test.createTestingModule({ controllers: [Health] }).compile();
  const app = module.createNestApplication().setGlobalPrefix('v9').useGlobalGuards(new Jwt());
  await app.init();
  expect(await module.routes()).toMatchObject([{ method: 'ALL', path: '/v9/health', guards: [Jwt] }]);
  await app.close();
});

it('lists no guard that was added after the application started, as no request meets it', async () => {
  const module = await Test.createTestingModule({ controllers: [Health] }).compile();
  const app = await module.createNestApplication().init();
  app.useGlobalGuards(new Jwt()).setGlobalPrefix('late');
  expect(await module.routes()).toMatchObject([{ path: '/health', guards: [] }]);
  await app.close();
});

it('refuses to guess a prefix that comes from a provider', async () => {
  const builder = builderOf(Settings).configureApp((app) => app.setGlobalPrefix(`${app.get(Settings).get('prefix')}`));
  expect((await failure(pathsOf(builder.check()))).message).toMatch(/setGlobalPrefix.*Settings\.get[^]*compile\(\)/);
  expect(await pathsOf(builder.compile())).toEqual(['/api/orders/:id']);
});

it('refuses to guess a guard that a setting turns on, also in a helper', async () => {
  const protect = (app) => app.get(Settings).get('auth') && app.useGlobalGuards(new Jwt());
  const builder = builderOf(Settings).configureApp((app) => protect(app));
  expect((await failure(guardsOf(builder.check()))).code).toBe('NOT_CHECKED');
  expect(await guardsOf(builder.compile())).toEqual([[Roles]]);
});

it('refuses to guess a guard that depends on a provider which a factory makes', async () => {
  const builder = builderOf({ provide: 'hasAuth', useFactory: () => false });
  builder.configureApp((app) => app.get('hasAuth') && app.useGlobalGuards(new Jwt()));
  expect((await failure(guardsOf(builder.check()))).code).toBe('NOT_CHECKED');
  expect(await guardsOf(builder.compile())).toEqual([[Roles]]);
});

it('says that routes are missing where a module or a controller was left out', async () => {
  const Feature = moduleOf('Feature', { controllers: [Orders] });
  const builder = Test.createTestingModule({ imports: [Feature], controllers: [Health] });
  for (const part of [builder.clone().only(Health), builder.clone().overrideModule(Feature).useMocks()]) {
    const module = await part.compile();
    expect(await pathsOf(module)).toEqual(['/health']);
    expect(module.warnings).toMatchObject([{ code: 'NOT_CHECKED', message: expect.stringContaining('Orders') }]);
    expect(await pathsOf(part.check())).toEqual(['/health', '/orders/:id']);
  }
});
