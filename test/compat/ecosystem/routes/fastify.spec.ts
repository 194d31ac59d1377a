import { Controller, Get, Injectable, Module, Post, UseGuards, Version, VersioningType } from '@nestjs/common';
import { APP_GUARD, NestFactory, RouterModule } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { closeLater, nestbox } from '../support';

const ran: unknown[] = [];

@Injectable()
class Jwt {
  canActivate() {
    ran.push(this.constructor);
    return true;
  }
}

@Injectable()
class Roles extends Jwt {}

@Controller(['tasks', 'jobs'])
class Tasks {
  @Get(':id')
  one() {}

  @Post()
  @Version(['2', '3'])
  @UseGuards(Roles)
  add() {}
}

@Controller('health')
class Health {
  @Get()
  check() {}
}

@Module({ controllers: [Tasks] })
class TasksModule {}

@Module({
  imports: [TasksModule, RouterModule.register([{ path: 'admin', module: TasksModule }])],
  controllers: [Health],
  providers: [{ provide: APP_GUARD, useClass: Jwt }],
})
class AppModule {}

function setUp(app) {
  app.setGlobalPrefix('api', { exclude: ['health'] });
  app.enableVersioning({ type: VersioningType.URI, defaultVersion: '1' });
  app
    .getHttpAdapter()
    .getInstance()
    .addHook('onClose', async () => {});
}

it('check() refuses a route that Fastify has already, and takes an exact path after a parameter', async () => {
  @Controller('health')
  class Again {
    @Get(':part')
    part() {}
    @Get('disk')
    disk() {}
  }
  @Controller('health')
  class Twice extends Health {}
  const checking = (...controllers) => nestbox.createTestingModule({ controllers }, { platform: 'fastify' }).check();
  expect(closeLater<any>(await checking(Health, Again)).warnings).toEqual([]);
  await expect(checking(Health, Twice)).rejects.toThrow(/INVALID_ROUTE +GET \/health \(Twice\.check\)/);
});

it('check() refuses a path of middleware that Fastify refuses', async () => {
  const checking = (path: string) => {
    @Module({ controllers: [Health] })
    class Logged {
      configure(consumer) {
        consumer.apply((_request, _response, next) => next()).forRoutes(path);
      }
    }
    return nestbox.createTestingModule({ imports: [Logged] }, { platform: 'fastify' }).check();
  };
  expect(closeLater<any>(await checking('health')).warnings).toEqual([]);
  await expect(checking('a/:id([)')).rejects.toThrow(/INVALID_ROUTE +The middleware of Logged/);
});

it('routes() lists what Fastify is given, each with the guards that a request meets', async () => {
  const builder = nestbox.createTestingModule({ imports: [AppModule] }, { platform: 'fastify' }).configureApp(setUp);
  const routes = await closeLater<any>(await builder.check()).routes();

  const adapter = new FastifyAdapter({ exposeHeadRoutes: false });
  const registered: string[] = [];
  adapter.getInstance().addHook('onRoute', ({ method, url }) => {
    registered.push(`${method} ${url}`);
  });
  const app = closeLater(await NestFactory.create(AppModule, adapter, { logger: false }));
  setUp(app);
  await app.init();

  expect(registered).toHaveLength(7);
  expect(routes.map(({ method, path }) => `${method} ${path}`)).toEqual(registered);
  for (const { method, path, guards } of routes) {
    await adapter.inject({ method, url: path });
    expect(ran.splice(0)).toEqual(guards);
  }
});
