// These run on every supported Nest major and under both runners, so they use no mock library.
import { scheduler } from 'node:timers/promises';
import { Controller, Get, Global, Module } from '@nestjs/common';
import { ConfigModule, ConfigService } from '@nestjs/config';
import { HttpAdapterHost, NestFactory } from '@nestjs/core';
import { ClientProxyFactory, Transport } from '@nestjs/microservices';
import { Test } from 'nestbox';
import { firstValueFrom } from 'rxjs';
import request from 'supertest';
import { AppModule, Clock, Hooks, KeyGuard } from './app/app.module';

const builder = (metadata = {}) =>
  Test.createTestingModule(metadata)
    .setLogger({ log() {}, warn() {}, error() {} })
    .overrideProvider(Clock)
    .useValue({ zone: () => 'fake' });

/** As an entry file does, it gives no promise. */
const unawaited = (bootstrap) => () => void bootstrap();
const serving = (setUp = (_app): unknown => undefined, module: unknown = AppModule, options = {}) =>
  unawaited(async () => {
    const app = await NestFactory.create(module as any, options);
    await setUp(app);
    await app.listen(3000);
  });

const state = () => [
  NestFactory.create,
  process.exit,
  process.listenerCount('SIGTERM'),
  process.listenerCount('SIGINT'),
];
const before = state();
afterEach(() => expect(state()).toEqual(before));

it('starts an unedited entry file once, with overrides, and then says what to do', async () => {
  const start = () =>
    builder()
      .strict()
      .runMain(() => import('./app/main'));
  {
    await using started = await start();
    const server = started.app.getHttpServer();
    expect([server.address().address, server.address().port === 3000, NestFactory.create]).toEqual([
      '127.0.0.1',
      false,
      before[0],
    ]);
    await request(server).post('/api/hooks').expect(403);
    await request(server)
      .post('/api/hooks')
      .set('key', 'secret')
      .send({ a: 1 })
      .expect(201, { raw: '{"a":1}', zone: 'fake' });
  }
  await expect(start()).rejects.toThrow(/started no application[^]*first time[^]*export its bootstrap/);
});

describe('what the entry file adds', () => {
  const stamp = (incoming, _response, next) => {
    incoming.stamp = 'stamped';
    next();
  };
  const main = serving((app) => app.setGlobalPrefix('api').use(stamp).useGlobalGuards(new KeyGuard()));

  it('holds for invoke() and routes()', async () => {
    await using started = await builder().runMain(main);
    const { module } = started;

    expect((await module.invoke(Hooks, 'show')).status).toBe(403);
    expect((await module.invoke(Hooks, 'show', { headers: { key: 'secret' } })).body).toEqual({
      url: '/api/hooks',
      stamp: 'stamped',
    });
    expect((await module.routes()).map(({ path, guards }) => [path, guards.length])).toEqual([
      ['/api/hooks', 1],
      ['/api/hooks', 1],
    ]);
  });

  it('is overridden, and an override that misses it is reported', async () => {
    const overriding = builder()
      .overrideGuard(KeyGuard)
      .useValue({ canActivate: () => true })
      .strict();
    await using started = await overriding.runMain(main);

    await request(started.app.getHttpServer()).get('/api/hooks').expect(200);
    await expect(overriding.runMain(serving())).rejects.toThrow('overrideGuard(KeyGuard) matches nothing');
  });

  it('leaves no listener for a signal once the application is closed', async () => {
    const { app } = await builder().runMain(serving((it) => process.on('SIGTERM', () => it.close())));
    await app.close();

    expect(app.getHttpServer().listening).toBe(false);
  });
});

it("applies the builder's metadata, mocker and configuration", async () => {
  @Controller('probe')
  class Probe {
    @Get() probe() {}
  }
  @Global()
  @Module({ imports: [AppModule, ConfigModule.forRoot({ ignoreEnvFile: true })] })
  class Root {}
  await using started = await builder({ controllers: [Probe] })
    .useMocker((token) => (token === 'extra' ? 'mocked' : undefined))
    .overrideConfig({ PREFIX: 'v7' })
    .runMain(serving((app) => app.setGlobalPrefix(app.get(ConfigService).get('PREFIX')), Root));
  const http = request(started.app.getHttpServer());

  await http.get('/v7/probe').expect(200);
  await http.get('/v7/hooks').expect(200, { url: '/v7/hooks', extra: 'mocked' });
});

it('gives providers the adapter as they are built', async () => {
  const providers = [{ provide: 'seen', inject: [HttpAdapterHost], useFactory: (host) => [host.httpAdapter] }];
  await using started = await builder({ providers }).runMain(serving());

  expect(started.module.get('seen')[0] === started.app.getHttpAdapter()).toBe(true);
});

describe('a microservice', () => {
  const tcp = (port) => ({ transport: Transport.TCP, options: { host: '127.0.0.1', port } }) as any;
  async function ask(microservice) {
    const { port } = (microservice.serverInstance ?? microservice.server).server.address();
    const client = ClientProxyFactory.create(tcp(port));
    return [port === 3001, await firstValueFrom(client.send('zone', {})).finally(() => client.close())];
  }

  it('listens on a free port, and is invoked', async () => {
    const main = async () => (await NestFactory.createMicroservice(AppModule, tcp(3001))).listen();
    await using started = await builder().runMain(unawaited(main));

    expect(await ask(started.app)).toEqual([false, 'fake']);
    expect((await started.module.invoke(Hooks, 'zone')).body).toBe('fake');
  });

  it.each([false, true])('is part of a hybrid application, with inheritAppConfig: %s', async (inheritAppConfig) => {
    const connect = (app) => {
      app.useGlobalInterceptors({ intercept: async () => ['intercepted'] });
      app.connectMicroservice(tcp(3001), { inheritAppConfig });
      return app.startAllMicroservices();
    };
    await using started = await builder().runMain(serving(connect));
    const expected = inheritAppConfig ? 'intercepted' : 'fake';

    expect(await ask(started.app.getMicroservices()[0])).toEqual([false, expected]);
    expect((await started.module.invoke(Hooks, 'zone')).body).toBe(expected);
  });

  it('that is made after the application listens gets the overrides too, and is closed with it', async () => {
    let microservice;
    const main = async () => {
      await (await NestFactory.create(AppModule)).listen(3000);
      await scheduler.wait(30);
      microservice = await NestFactory.createMicroservice(AppModule, tcp(3001));
      await microservice.listen();
    };
    const { app } = await builder().runMain(unawaited(main));

    expect(await ask(microservice).finally(() => app.close())).toEqual([false, 'fake']);
    expect(microservice.isTerminated).toBe(true);
  });
});

describe('an application context', () => {
  it.each([
    ['stays open', () => {}],
    ['closes itself and exits with 0', (context) => context.close().then(() => process.exit(0))],
  ])('that %s has done its work', async (_, end) => {
    const seen: string[] = [];
    const main = async () => {
      const context = await NestFactory.createApplicationContext(AppModule);
      await scheduler.wait(20);
      seen.push(context.get(Clock).zone());
      await end(context);
    };
    await using started = await builder().runMain(unawaited(main));

    expect([seen, started.app.get(Clock).zone()]).toEqual([['fake'], 'fake']);
  });

  it('may come before the application', async () => {
    const main = async () => {
      await (await NestFactory.createApplicationContext(AppModule)).close();
      await scheduler.wait(20);
      serving()();
    };
    await using started = await builder().runMain(unawaited(main));

    expect(started.app.getHttpServer().listening).toBe(true);
  });
});

it.each([
  ['awaits something', () => void scheduler.wait(50).then(serving())],
  ['sets a timer', () => void setTimeout(serving(), 50)],
])('waits for an entry file that first %s', async (_, main) => {
  await using started = await builder().runMain(main);

  expect(started.app.getHttpServer().listening).toBe(true);
});

it('runs two entry files that are started at once, each with its own overrides', async () => {
  const other = builder()
    .overrideProvider(Clock)
    .useValue({ zone: () => 'other' });
  const all = await Promise.all([builder().runMain(serving()), other.runMain(serving())]);
  await Promise.all(all.map(({ module }) => module.close()));

  expect(all.map(({ module }) => module.get(Clock).zone())).toEqual(['fake', 'other']);
});

describe('a start that fails', () => {
  const fail = () => {
    throw new Error('No keys');
  };
  const closed: string[] = [];
  const withProvider = (provider) => ({
    module: class Root {},
    imports: [AppModule],
    providers: [
      { provide: 'open', useValue: { onModuleDestroy: () => closed.push('open') } },
      { provide: 'own', ...provider },
    ],
  });
  const main = (provider, setUp) => async () => {
    const app = await NestFactory.create(withProvider(provider));
    await setUp(app);
    await app.listen(3000);
  };

  describe.each([
    ['in a factory', main({ useFactory: fail }, () => {})],
    ['in a hook', main({ useValue: { onModuleInit: fail } }, () => {})],
    ['in the file itself', main({ useValue: 1 }, fail)],
  ])('%s rejects with the error, and closes what was built', (_, bootstrap) => {
    it.each([
      ['is awaited', () => bootstrap()],
      ['is not awaited', () => void bootstrap()],
      ['is caught', () => void bootstrap().catch(() => {})],
      ['exits', () => void bootstrap().catch(() => process.exit(1))],
    ])('if the bootstrap %s', async (_way, start) => {
      await expect(builder().runMain(start)).rejects.toThrow('No keys');
      expect(closed.splice(0)).toEqual(['open']);
    });
  });

  it('in listen() rejects, although the application is initialised and the file catches the error', async () => {
    const refuse = (app) => (app.getHttpAdapter().listen = fail);

    await expect(builder().runMain(() => void main({ useValue: 1 }, refuse)().catch(() => {}))).rejects.toThrow(
      /^No keys$/,
    );
  });

  it('after listen() rejects too', async () => {
    const bootstrap = () =>
      main({ useValue: 1 }, () => {})()
        .then(() => scheduler.wait(20))
        .then(fail);

    await expect(builder().runMain(unawaited(bootstrap))).rejects.toThrow('No keys');
  });

  it('in a lookup that the file catches rejects, unless abortOnError is off', async () => {
    const lookUp = (app) => {
      try {
        app.get('missing');
      } catch {
        // Nest has ended the process by now.
      }
    };

    await expect(builder().runMain(serving(lookUp))).rejects.toThrow('missing');
    await (await builder().runMain(serving(lookUp, AppModule, { abortOnError: false }))).app.close();
  });

  it('by taking too long never reaches the real NestFactory', async () => {
    let goOn;
    const late = new Promise((resolve) => (goOn = resolve));
    let creating;
    const start = () => {
      creating = late.then(() => NestFactory.create(AppModule));
    };

    await expect(builder().runMain(start, { timeout: 20 })).rejects.toThrow('After 20 ms it is still waiting');
    goOn();
    await expect(creating).rejects.toThrow('after runMain() had ended');
    await scheduler.yield();
  });
});
