// Each request goes to a real Nest application over HTTP and to invoke(), which must agree.
import { AsyncLocalStorage } from 'node:async_hooks';
import { Readable } from 'node:stream';
import {
  BadRequestException,
  Body,
  Catch,
  ConflictException,
  Controller,
  ForbiddenException,
  Get,
  Header,
  Headers,
  HostParam,
  HttpCode,
  HttpException,
  Ip,
  Next,
  Param,
  ParseIntPipe,
  Post,
  Query,
  Redirect,
  Req,
  RequestMethod,
  Res,
  Scope,
  Session,
  StreamableFile,
  UseFilters,
  UseGuards,
  UseInterceptors,
  UsePipes,
  ValidationPipe,
  createParamDecorator,
} from '@nestjs/common';
import {
  APP_FILTER,
  APP_GUARD,
  APP_INTERCEPTOR,
  APP_PIPE,
  BaseExceptionFilter,
  ContextIdFactory,
  HttpAdapterHost,
  ModuleRef,
  REQUEST,
} from '@nestjs/core';
import { IsInt } from 'class-validator';
import fc from 'fast-check';
import { EMPTY, NEVER, catchError, map, of, retry, timeout } from 'rxjs';
import request from 'supertest';
import { moduleOf, nest, nestbox, service } from './support';

let calls: unknown[] = [];
const quiet = { log() {}, warn() {}, error() {} };

const PLATFORMS = ['express', 'none'];

async function start(metadata, platform) {
  const app = (await nest.createTestingModule(metadata).setLogger(quiet).compile()).createNestApplication();
  await app.init();
  return { app, module: await nestbox.createTestingModule(metadata, { platform }).setLogger(quiet).compile() };
}

async function compare({ app, module }, controller, method, input: any = {}) {
  const verb = Reflect.getMetadata('method', controller.prototype[method]) === 1 ? 'post' : 'get';
  const path = `/${method}${input.params ? `/${input.params.id}` : ''}`;
  calls = [];
  const http = request(app.getHttpServer());
  const real = await http[verb](path)
    .query(input.query ?? {})
    .set(input.headers ?? {})
    .send(input.body);
  const body = real.type === 'application/json' ? real.body : real.text || undefined;
  const expected = { status: real.status, body, calls };
  calls = [];
  const reply = await module.invoke(controller, method, input);
  expect({ status: reply.status, body: Buffer.isBuffer(reply.body) ? String(reply.body) : reply.body, calls }).toEqual(
    expected,
  );
  for (const [name, value] of Object.entries(reply.headers))
    expect(real.headers[name]).toEqual(Array.isArray(value) ? value : expect.stringContaining(value as string));
  return reply;
}

describe.each(PLATFORMS)('written cases, on the platform %s', (platform) => {
  const store = new AsyncLocalStorage<string>();
  const Caller = createParamDecorator(async (field, context) => context.switchToHttp().getRequest().headers[field]);
  const describing = {
    transform: (value, { type, data, metatype }: any) => [value, type, data ?? null, metatype?.name ?? null],
  };
  const around = (operator) => ({ intercept: (_context, next) => next.handle().pipe(operator) });
  const Visit = service('Visit', [REQUEST]);
  class Order {
    @IsInt() quantity!: number;
  }
  @Catch()
  class Logging extends BaseExceptionFilter {
    catch(error, host) {
      calls.push('logged');
      super.catch(error, host);
    }
  }
  @Catch()
  class ThroughAdapter {
    constructor(private readonly host: HttpAdapterHost) {}
    catch(_error, host) {
      const { httpAdapter } = this.host;
      const http = host.switchToHttp();
      httpAdapter.reply(http.getResponse(), { path: httpAdapter.getRequestUrl(http.getRequest()) }, 503);
    }
  }
  const rethrowing = {
    catch: () => {
      throw new ConflictException();
    },
  };

  class Base {
    @Get('inherited/:id')
    inherited(@Param('id', ParseIntPipe) id: number) {
      return { id };
    }
  }
  @Controller()
  class Cases extends Base {
    constructor(private readonly ref: ModuleRef) {
      super();
    }
    @Post('validated') validated(@Body(new ValidationPipe({ transform: true })) order: Order) {
      return { isOrder: order instanceof Order };
    }
    @Post('metadata/:id')
    @UsePipes(describing)
    metadata(
      @Param('id') id: string,
      @Query() query: object,
      @Body('n') n: number,
      @Caller('x-user') user: string,
      @Headers('X-User') header: string,
    ) {
      return { id, query, n, user, header };
    }
    @Get('request') request(@Req() { method, url, query }: any, @Ip() ip, @Session() session, @HostParam() hosts) {
      return { method, url, query, local: ip.endsWith('127.0.0.1'), session, hosts };
    }
    @Get('json') json() {
      return { at: new Date(0), gone: undefined, list: [undefined] };
    }
    @Get('text') async text() {
      return 'plain';
    }
    @Get('nothing') nothing() {
      return null;
    }
    @Get('stream') stream() {
      return of({ n: 1 }, { n: 2 });
    }
    @Get('empty') empty() {
      return EMPTY;
    }
    @Get('file') file() {
      return new StreamableFile(Readable.from([Buffer.from('contents')]), { type: 'text/plain' });
    }
    @Post('noContent') @HttpCode(204) @Header('X-Kind', 'none') noContent() {
      return { dropped: true };
    }
    @Get('redirect') @Redirect('/there', 301) redirect(@Query('to') to) {
      return to && { url: to };
    }
    @Get('own') own(@Res() response) {
      setTimeout(() =>
        response.status(202).cookie('a', 'b c', { httpOnly: true, sameSite: 'lax' }).json({ own: true }),
      );
      return 'ignored';
    }
    @Post('passthrough') passthrough(@Res({ passthrough: true }) response) {
      response.status(207).set('X-Seen', 'yes');
      return { passed: true };
    }
    @Get('next') next(@Next() next) {
      next();
    }
    @Get('crash') crash() {
      throw new Error('secret');
    }
    @Get('worded') worded() {
      throw new HttpException('Gone away', 410);
    }
    @Get('withStatus') withStatus() {
      throw Object.assign(new Error('Odd'), { statusCode: 422 });
    }
    @Get('denied') @UseGuards({ canActivate: () => of(true, false) }) @Header('X-Late', 'yes') denied() {}
    @Get('extended') @UseFilters(Logging) extended() {
      throw new BadRequestException(['a', 'b']);
    }
    @Get('adapter') @UseFilters(ThroughAdapter) adapter() {
      throw new Error();
    }
    @Get('retried') @UseInterceptors(around(retry(2))) retried() {
      calls.push('try');
      if (calls.length < 3) throw new Error();
      return { tries: calls.length };
    }
    @Get('slow') @UseInterceptors(around(catchError((error) => of({ name: error.name }))), around(timeout(5))) slow() {
      return NEVER;
    }
    @Get('stored')
    @UseInterceptors({ intercept: (_context, next) => store.run('kept', () => next.handle()) }, around(map((it) => it)))
    async stored() {
      await null;
      return store.getStore();
    }
    @Get('context') async context(@Req() incoming) {
      return (await this.ref.resolve(Visit, ContextIdFactory.getByRequest(incoming))).args[0].query;
    }
  }

  let pair;
  beforeAll(async () => {
    pair = await start({ controllers: [Cases], providers: [Visit] }, platform);
  });
  afterAll(() => pair.app.close());

  it.each<[string, number, object?]>([
    ['inherited', 200, { params: { id: '7' } }],
    ['inherited', 400, { params: { id: 'x' } }],
    ['validated', 201, { body: { quantity: 1 } }],
    ['validated', 400, { body: { quantity: 'many' } }],
    ['metadata', 201, { params: { id: '1' }, query: { q: 'a' }, body: { n: 2 }, headers: { 'X-USER': 'me' } }],
    ['request', 200, { query: { q: 'a b' } }],
    ['json', 200],
    ['text', 200],
    ['nothing', 200],
    ['stream', 200],
    ['empty', 500],
    ['file', 200],
    ['noContent', 204],
    ['redirect', 301],
    ['redirect', 301, { query: { to: '/elsewhere' } }],
    ['own', 202],
    ['passthrough', 207],
    ['next', 404],
    ['crash', 500],
    ['worded', 410],
    ['denied', 403],
    ['extended', 400],
    ['adapter', 503],
    ['retried', 200],
    ['slow', 200],
    ['stored', 200],
    ['context', 500],
  ])('%s answers %i', async (method, status, input = {}) => {
    expect((await compare(pair, Cases, method, input)).status).toBe(status);
  });

  it('a request-scoped controller finds its context again from the request', async () => {
    @Controller({ scope: Scope.REQUEST })
    class Scoped extends Cases {}
    const scoped = await start({ controllers: [Scoped], providers: [Visit] }, platform);
    expect((await compare(scoped, Scoped, 'context', { query: { q: '1' } })).body).toEqual({ q: '1' });
    await scoped.app.close();
  });

  it('an error with a statusCode follows the installed major', async () => {
    expect([422, 500]).toContain((await compare(pair, Cases, 'withStatus')).status);
  });

  it("a denial is Nest's ForbiddenException", async () => {
    expect((await pair.module.invoke(Cases, 'denied')).error).toBeInstanceOf(ForbiddenException);
  });

  it('what a filter throws goes to the default handler, and the first error is kept', async () => {
    @Controller()
    class Rethrows {
      @Get() @UseFilters(rethrowing) index() {
        throw new BadRequestException();
      }
    }
    const reply = await (
      await nestbox.createTestingModule({ controllers: [Rethrows] }, { platform }).compile()
    ).invoke(Rethrows, 'index');
    expect([reply.status, reply.error]).toEqual([409, expect.any(BadRequestException)]);
  });
});

describe.each(PLATFORMS)('random stacks of enhancers, on the platform %s', (platform) => {
  const METHODS = { guard: 'canActivate', interceptor: 'intercept', pipe: 'transform', filter: 'catch' };
  const TOKENS = { guard: APP_GUARD, interceptor: APP_INTERCEPTOR, pipe: APP_PIPE, filter: APP_FILTER };
  const DECORATORS = { guard: UseGuards, interceptor: UseInterceptors, pipe: UsePipes, filter: UseFilters };
  const enhancer = fc.record({
    kind: fc.constantFrom('guard', 'interceptor', 'pipe', 'filter'),
    place: fc.constantFrom('global', 'class', 'method', 'parameter'),
    form: fc.constantFrom('class', 'class', 'instance', 'scoped'),
    act: fc.constantFrom('pass', 'pass', 'pass', 'pass', 'later', 'later', 'stop', 'throw'),
  });

  function enhancerClass({ kind, form, act }, name) {
    const type = service(name, [], { scope: form === 'scoped' ? Scope.REQUEST : Scope.DEFAULT });
    if (kind === 'filter') Catch(...({ stop: [ForbiddenException], throw: [ConflictException] }[act] ?? []))(type);
    type.prototype[METHODS[kind]] = (first, second) => {
      calls.push(name);
      if (kind === 'filter') return void second.switchToHttp().getResponse().status(499).json({ filter: name });
      if (act === 'throw') throw new ConflictException(name);
      if (kind === 'pipe') return act === 'later' ? Promise.resolve(`${name}(${first})`) : `${name}(${first})`;
      if (kind === 'guard') return act === 'later' ? Promise.resolve(true) : act === 'pass';
      if (act === 'stop') return of({ skipped: name });
      const stream = second.handle().pipe(
        map((value) => {
          calls.push(`/${name}`);
          return { [name]: value };
        }),
      );
      return act === 'later' ? Promise.resolve(stream) : stream;
    };
    return type;
  }

  const middleware = fc.record({
    form: fc.constantFrom('function', 'class', 'scoped'),
    act: fc.constantFrom('pass', 'pass', 'pass', 'later', 'later', 'answer', 'throw', 'fail'),
    route: fc.constantFrom('controller', 'controller', 'run', 'run/:id', 'other', 'GET', 'POST'),
    excluded: fc.constantFrom(undefined, undefined, 'run/1', 'run/2'),
  });

  function applyMiddleware(consumer, { form, act, route, excluded }, name, controller) {
    const use = (_request, response, next) => {
      calls.push(`/${name}`);
      if (act === 'throw') throw new ConflictException(name);
      if (act === 'answer') response.status(401).json({ name });
      else if (act === 'later') setTimeout(next);
      else next(act === 'fail' ? new ForbiddenException(name) : undefined);
    };
    const type = service(name, [], { scope: form === 'scoped' ? Scope.REQUEST : Scope.DEFAULT });
    type.prototype.use = use;
    const applied = consumer.apply(form === 'function' ? use : type);
    const ofMethod = route in RequestMethod ? { path: 'run/:id', method: RequestMethod[route] } : route;
    (excluded ? applied.exclude(excluded) : applied).forRoutes(route === 'controller' ? controller : ofMethod);
  }

  // Stand-ins run no middleware.
  const stack = fc.tuple(
    fc.array(enhancer, { maxLength: 10 }),
    fc.array(middleware, { maxLength: platform === 'none' ? 0 : 3 }),
  );

  it('answer alike, with calls in the same order', async () => {
    const statuses = new Set();
    await fc.assert(
      fc.asyncProperty(stack, fc.boolean(), async ([specs, applied], fails) => {
        @Controller()
        class Routes {
          @Get('run/:id')
          run(id) {
            calls.push('handler');
            if (fails) throw new Error('failed');
            return { id };
          }
        }
        const providers: any[] = [];
        const parameterPipes: any[] = [];
        const descriptor = Object.getOwnPropertyDescriptor(Routes.prototype, 'run')!;
        specs.forEach((spec, index) => {
          const { kind, place, form } = spec;
          const type = enhancerClass(spec, `${kind}${index}`);
          const entry = form === 'instance' ? new type() : type;
          if (place === 'global')
            providers.push({ provide: TOKENS[kind], [form === 'instance' ? 'useValue' : 'useClass']: entry });
          else if (place === 'class') DECORATORS[kind](entry)(Routes);
          else if (place === 'parameter' && kind === 'pipe') parameterPipes.push(entry);
          else DECORATORS[kind](entry)(Routes.prototype, 'run', descriptor);
        });
        Param('id', ...parameterPipes)(Routes.prototype, 'run', 0);
        const App = moduleOf('App', { controllers: [Routes], providers });
        App.prototype.configure = (consumer) =>
          applied.forEach((it, index) => applyMiddleware(consumer, it, `middleware${index}`, Routes));
        const pair = await start({ imports: [App] }, platform);
        try {
          const reply = await compare(pair, Routes, 'run', { params: { id: '1' } });
          statuses.add(reply.status);
          const entered = calls.filter((call) => !String(call).startsWith('/'));
          expect(reply.trace.map(({ kind, name }) => (kind === 'handler' ? kind : name))).toEqual(entered);
        } finally {
          await pair.app.close();
        }
      }),
      { seed: 3, numRuns: Number(process.env.STACKS ?? 100) },
    );
    expect([...statuses].sort()).toEqual([200, ...(platform === 'none' ? [] : [401]), 403, 409, 499, 500]);
  }, 120_000);
});

describe("the installed Express's own request and response", () => {
  const tenant = {
    canActivate: (context) => {
      context.switchToHttp().getRequest().query.tenant = 't';
      return true;
    },
  };
  @Controller()
  class Cases {
    @Get('connection') connection(@Req() { connection, res }: any) {
      return [typeof connection.remoteAddress, res.req.method];
    }
    @Get('helpers') helpers(@Req() incoming) {
      return [incoming.accepts('html', 'json'), incoming.get('accept'), incoming.path, incoming.protocol];
    }
    @Get('undefinedHeader') undefinedHeader(@Res({ passthrough: true }) response) {
      response.setHeader('x-id', undefined);
    }
    @Get('cyrillic') cyrillic(@Res({ passthrough: true }) response) {
      response.setHeader('content-disposition', 'attachment; filename="счёт.pdf"');
    }
    @Get('piped') piped(@Res() response) {
      Readable.from(['a', 'b']).pipe(response.type('txt'));
    }
    @Get('head') head(@Res() response) {
      response.writeHead(201, { 'x-kind': 'own' }).end('aGk=', 'base64');
    }
    @Get('pipe') pipe() {
      return { pipe: 'steel' };
    }
    @Get('slowFile') slowFile() {
      const late = async function* () {
        yield await new Promise((resolve) => setTimeout(resolve, 1100, 'late'));
      };
      return new StreamableFile(Readable.from(late()), { type: 'text/plain' });
    }
    @Get('query') @UseGuards(tenant) query(@Query() query) {
      return { ...query };
    }
  }

  it.each([
    ['connection', 200],
    ['helpers', 200],
    ['undefinedHeader', 500],
    ['cyrillic', 500],
    ['piped', 200],
    ['head', 201],
    ['pipe', 200],
    ['slowFile', 200],
    ['query', 200],
  ])('%s answers %i', async (method, status) => {
    const pair = await start({ controllers: [Cases] }, undefined);
    const input = { headers: { accept: 'application/json' } };
    const reply = await compare(pair, Cases, method, input).finally(() => pair.app.close());
    expect([reply.status, reply.headers['x-kind']]).toEqual([status, method === 'head' ? 'own' : undefined]);
  });
});
