import { Body, Controller, Get, Inject, Injectable, Module, Post, Scope, ValidationPipe } from '@nestjs/common';
import { HttpAdapterHost, REQUEST } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { IsString } from 'class-validator';
import { closeLater, nestbox, onBoth } from './support';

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
