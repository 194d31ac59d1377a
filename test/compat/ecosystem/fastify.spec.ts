import { AsyncLocalStorage } from 'node:async_hooks';
import {
  Body,
  ConflictException,
  Controller,
  Get,
  Inject,
  Injectable,
  Module,
  Param,
  Post,
  Scope,
  UseInterceptors,
  ValidationPipe,
} from '@nestjs/common';
import { HttpAdapterHost, NestFactory, REQUEST } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Test as NestTest } from '@nestjs/testing';
import { IsString } from 'class-validator';
import { of } from 'rxjs';
import request from 'supertest';
import { closeLater, compile, nestbox, onBoth } from './support';

const store = new AsyncLocalStorage();
const quiet = { log() {}, warn() {}, error() {} };

class NewTask {
  @IsString()
  title: string;
}

@Controller('tasks')
class TasksController {
  @Post()
  add(@Body(new ValidationPipe()) task: NewTask) {
    return task;
  }
}

@Controller({ path: 'me', scope: Scope.REQUEST })
class MeController {
  constructor(@Inject(REQUEST) private readonly request: any) {}

  @Get()
  me() {
    return this.request.query.name;
  }
}

@Injectable()
class StampMiddleware {
  use(_request, response, next) {
    response.setHeader('x-stamp', 'real');
    next();
  }
}

@Module({ controllers: [TasksController, MeController] })
class TasksModule {
  configure(consumer) {
    consumer.apply(StampMiddleware).forRoutes(MeController);
  }
}

const tasks = (Test) => Test.createTestingModule({ imports: [TasksModule] });

async function start(builder, prepare?: (app: any) => unknown) {
  const app = closeLater((await builder.compile()).createNestApplication(new FastifyAdapter()));
  await prepare?.(app);
  await app.init();
  await app.getHttpAdapter().getInstance().ready();
  return app;
}

const post = (app, payload) => app.inject({ method: 'POST', url: '/tasks', payload });

onBoth('Fastify', (Test) => {
  it('answers app.inject() through pipes', async () => {
    const app = await start(tasks(Test));

    expect((await post(app, { title: 'rest' })).json()).toEqual({ title: 'rest' });
    expect((await post(app, { title: 1 })).statusCode).toBe(400);
  });

  it('runs middleware and a request-scoped controller', async () => {
    const app = await start(tasks(Test));
    const [ada, bob] = await Promise.all([app.inject('/me?name=Ada'), app.inject('/me?name=Bob')]);

    expect([ada.body, bob.body, ada.headers['x-stamp']]).toEqual(['Ada', 'Bob', 'real']);
  });

  it('registers a plugin', async () => {
    const plugin = async (fastify) => void fastify.get('/plugin', async () => 'plugged');
    const app = await start(tasks(Test), (app) => app.register(plugin));

    expect((await app.inject('/plugin')).body).toBe('plugged');
  });

  it('puts the adapter in HttpAdapterHost', async () => {
    const app = await start(tasks(Test));

    expect(app.get(HttpAdapterHost).httpAdapter.getType()).toBe('fastify');
  });
});

describe('Fastify with what nestbox adds', () => {
  it('overrides a pipe that is given as an instance', async () => {
    const lenient = { transform: (value) => value };
    const app = await start(tasks(nestbox).overridePipe(ValidationPipe).useValue(lenient));

    expect((await post(app, { title: 1 })).statusCode).toBe(201);
  });

  it('overrides middleware', async () => {
    const silent = { use: (_request, _response, next) => next() };
    const app = await start(tasks(nestbox).overrideMiddleware(StampMiddleware).useValue(silent));
    const reply = await app.inject('/me?name=Ada');

    expect([reply.body, reply.headers['x-stamp']]).toEqual(['Ada', undefined]);
  });
});

describe('invoke() on Fastify', () => {
  const answers = {
    object: ({ params, query, headers, url, method }) => ({ params, query, user: headers['x-user'], url, method }),
    text: (request) => `${request.raw.method} ${request.routeOptions.url}`,
    header: (_, reply) => {
      reply.code(202).header('x-kind', 'own');
      return { own: true };
    },
    raw: (_, reply) => void reply.raw.setHeader('x-kind', 'raw'),
    nothing: () => null,
    pipe: () => ({ pipe: 'steel' }),
    cyrillic: (_, reply) => void reply.raw.setHeader('x-name', 'счёт'),
    express: (_, reply) => reply.status(201).json({}),
    conflict: () => Promise.reject(new ConflictException()),
  };
  @Controller('a')
  @UseInterceptors({
    intercept: async (context) => {
      const [request, reply] = context.getArgs();
      return of(await answers[request.params.name](request, reply));
    },
  })
  class Routes {
    @Get(':name') run(@Param('name') _name) {}
  }

  it.each(Object.keys(answers))('answers as the application does: %s', async (name) => {
    const metadata = { controllers: [Routes] };
    const app: any = closeLater(
      (await NestTest.createTestingModule(metadata).setLogger(quiet).compile()).createNestApplication(
        new FastifyAdapter(),
      ),
    );
    const headers = { 'x-user': 'ada' };
    const expected = await (await app.init()).inject({ url: `/a/${name}?q=1`, headers });

    const module = await compile(nestbox.createTestingModule(metadata, { platform: 'fastify' }).setLogger(quiet));
    const reply = await module.invoke(Routes, 'run', { params: { name }, query: { q: '1' }, headers });
    const body = expected.headers['content-type']?.includes('json') ? expected.json() : expected.body || undefined;
    expect([reply.status, reply.body, reply.headers['x-kind']]).toEqual([
      expected.statusCode,
      body,
      expected.headers['x-kind'],
    ]);
  });

  it('answers and closes under fake timers, whose queue it leaves alone', async () => {
    const timers = typeof jest === 'undefined' ? (globalThis as any).vi : jest;
    const plugin = (_instance, _options, done) => void setImmediate(done);
    const builder = nestbox.createTestingModule({ controllers: [TasksController] }, { platform: 'fastify' });
    const ran: string[] = [];
    timers.useFakeTimers();
    try {
      const fake = setImmediate;
      setImmediate(() => ran.push('immediate'));
      const module = await builder.configureApp((app) => app.register(plugin)).compile();
      const add = () => module.invoke(TasksController, 'add', { body: { title: 'rest' } });
      const replies = await Promise.all([add(), add()]);
      await module.close();
      expect([replies.map(({ status }) => status), setImmediate === fake, ran]).toEqual([[201, 201], true, []]);
    } finally {
      timers.useRealTimers();
    }
  });

  it.each([
    ['passes it on in its context', (_request, _response, next) => store.run('kept', next), 200],
    ['answers', (_request, response) => response.writeHead(401).end(), 401],
    ['throws', () => Promise.reject(new ConflictException()), 409],
    ['hands on an error', (_request, _response, next) => next(new ConflictException()), 409],
  ])('runs middleware that %s, as the application does', async (_, middleware, status) => {
    @Controller()
    class Stored {
      @Get('stored/:id') stored() {
        return store.getStore();
      }
      @Get('open') open() {}
    }
    @Module({ controllers: [Stored] })
    class App {
      configure(consumer) {
        consumer.apply(middleware).exclude('open').forRoutes(Stored);
      }
    }
    const real = await NestTest.createTestingModule({ imports: [App] }).compile();
    const app: any = closeLater(real.createNestApplication(new FastifyAdapter()));
    const expected = await (await app.init()).inject({ url: '/stored/1' });

    const module = await compile(nestbox.createTestingModule({ imports: [App] }, { platform: 'fastify' }));
    const reply = await module.invoke(Stored, 'stored', { params: { id: '1' } });
    const body = status === 409 ? expected.json() : expected.body || undefined;
    expect([expected.statusCode, reply.status, reply.body]).toEqual([status, status, body]);
    expect((await module.invoke(Stored, 'open')).status).toBe(200);
  });

  it('gives a factory the adapter that the application uses', async () => {
    const providers = [{ provide: 'seen', inject: [HttpAdapterHost], useFactory: (host) => [host.httpAdapter] }];
    const metadata = { controllers: [TasksController], providers };
    const module = await compile(nestbox.createTestingModule(metadata, { platform: 'fastify' }));
    const body = { title: 'rest' };
    expect((await module.invoke(TasksController, 'add', { body })).status).toBe(201);
    const app = await module.createNestApplication().init();
    expect(app.getHttpAdapter() === module.get('seen')[0]).toBe(true);
    expect((await app.inject({ method: 'POST', url: '/tasks', body })).statusCode).toBe(201);
  });

  it("shows the request as given to a plugin's hook, which may answer it", async () => {
    const seen: string[] = [];
    const hook = async (request, reply) => {
      seen.push(`${request.method} ${request.url}`);
      if (!request.headers.key) await reply.code(401).send({ missing: 'key' });
    };
    const builder = nestbox.createTestingModule({ controllers: [TasksController] }, { platform: 'fastify' });
    const module = await compile(
      builder.configureApp((app) => app.getHttpAdapter().getInstance().addHook('onRequest', hook)),
    );
    const add = (headers) => module.invoke(TasksController, 'add', { body: { title: 'rest' }, headers });

    expect(await add({})).toMatchObject({ status: 401, body: { missing: 'key' }, trace: [] });
    expect(await add({ key: 'k', 'content-type': 'application/json' })).toMatchObject({
      status: 201,
      body: { title: 'rest' },
    });
    expect(seen).toEqual(['POST /tasks', 'POST /tasks']);
  });
});

it('runMain() starts an entry file on Fastify, whose hooks and pipes hold for invoke() too', async () => {
  @Module({ controllers: [TasksController] })
  class App {}
  async function bootstrap() {
    const app: any = await NestFactory.create(App, new FastifyAdapter());
    app.setGlobalPrefix('api').useGlobalPipes(new ValidationPipe());
    app
      .getHttpAdapter()
      .getInstance()
      .addHook('onRequest', async ({ headers }, reply) => {
        if (!headers.key) await reply.code(401).send();
      });
    await app.listen({ port: 3000, host: '0.0.0.0' });
  }
  const { app, module } = await nestbox
    .createTestingModule({})
    .setLogger(quiet)
    .runMain(() => void bootstrap());
  closeLater(app);
  const url = await app.getUrl();
  const key = { key: 'k' };

  for (const [headers, title, status] of [
    [{}, 'rest', 401],
    [key, 7, 400],
    [key, 'rest', 201],
  ] as const) {
    const sent = await request(url).post('/api/tasks').set(headers).send({ title });
    const invoked = await module.invoke(TasksController, 'add', { headers, body: { title } });
    expect([sent.status, invoked.status]).toEqual([status, status]);
  }
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:(?!3000$)/);
  await request(url).get('/nestbox-invoke').set(key).expect(404);
});
