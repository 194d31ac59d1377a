// Each message goes to a real server of @nestjs/testing's on loopback, and to invoke(). The two must agree.
import { once } from 'node:events';
import { ApolloDriver } from '@nestjs/apollo';
import { Catch, ConflictException, Controller, Inject, Injectable, Scope } from '@nestjs/common';
import { UseFilters, UseGuards, UseInterceptors, UsePipes } from '@nestjs/common';
import { APP_FILTER, APP_GUARD, APP_INTERCEPTOR, APP_PIPE, REQUEST } from '@nestjs/core';
import { Args, GqlExecutionContext, GraphQLModule, Parent, Query, ResolveField, Resolver } from '@nestjs/graphql';
import { CONTEXT, ClientProxyFactory, Ctx, EventPattern, MessagePattern, Payload } from '@nestjs/microservices';
import { RpcException, Transport } from '@nestjs/microservices';
import { WsAdapter } from '@nestjs/platform-ws';
import { Test as NestTest } from '@nestjs/testing';
import { ConnectedSocket, MessageBody, SubscribeMessage, WebSocketGateway, WsException } from '@nestjs/websockets';
import fc from 'fast-check';
import { executionContext } from 'nestbox';
import { catchError, lastValueFrom, map, of, throwError, toArray } from 'rxjs';
import WebSocket from 'ws';
import { ClosedGuard } from './enhancers';
import { LOOPBACK, allow, close, closeLater, compile, nestbox, serve } from './support';

const quiet = { log() {}, warn() {}, error() {} };
const real = (metadata) => NestTest.createTestingModule(metadata).setLogger(quiet);
const graphql = (options = {}) =>
  GraphQLModule.forRoot({
    driver: ApolloDriver,
    typeDefs: 'type Query { run(text: String): String, book: Book } type Book { run(text: String): String }',
    ...options,
  });

async function askApollo(metadata, setup, query) {
  const { http, app } = await serve(real(metadata), setup);
  const { data, errors } = (await http.post('/graphql').send({ query })).body;
  await close(app);
  return [data.book ? data.book.run : data.run, errors?.[0].message];
}

@Resolver()
class Books {
  @Query('book') book() {
    return {};
  }
}

/** For each: how a handler is declared, how a filter answers, what a real client gets, and the same of invoke's reply. */
const TRANSPORTS: Record<string, any> = {
  'a TCP microservice': {
    type: 'rpc',
    decorators: [Controller(), MessagePattern('run'), Payload],
    metadata: (host, providers) => ({ controllers: [host], providers }),
    Failure: RpcException,
    answer: (name) => throwError(() => name),
    input: { data: 'x' },
    seen: (reply) => reply.messages,
    async ask(metadata, setup) {
      const tcp = (port) => ({ transport: Transport.TCP, options: { host: LOOPBACK, port } }) as any;
      const server = closeLater((await real(metadata).compile()).createNestMicroservice(tcp(0)));
      setup(server);
      await server.listen();
      const client = closeLater(ClientProxyFactory.create(tcp(server.unwrap<any>().address().port)));
      const stream = client.send('run', 'x').pipe(catchError((error) => of(error)));
      return lastValueFrom(stream.pipe(toArray())).finally(() => close(client).then(() => close(server)));
    },
  },
  'a WebSocket gateway': {
    type: 'ws',
    decorators: [WebSocketGateway(), SubscribeMessage('run'), MessageBody],
    metadata: (host, providers) => ({ providers: [host, ...providers] }),
    Failure: WsException,
    answer: (name, host) => host.switchToWs().getClient().send(JSON.stringify(name)),
    // A socket of the ws package has no emit that reaches the client.
    input: { data: 'x', client: { send() {}, readyState: 1 } },
    seen: (reply) => reply.messages,
    async ask(metadata, setup) {
      const { app } = await serve(real(metadata), (app) => setup(app.useWebSocketAdapter(new WsAdapter(app))));
      const socket = closeLater(new WebSocket(`ws://${LOOPBACK}:${app.getHttpServer().address().port}`));
      const messages: unknown[] = [];
      socket.on('message', (message) => messages.push(JSON.parse(String(message))));
      await once(socket, 'open');
      socket.send(JSON.stringify({ event: 'run', data: 'x' }));
      // The handlers wait for promises only, so the second pong comes after all that they send.
      for (let pings = 0; pings < 2; pings++) {
        socket.ping();
        await once(socket, 'pong');
      }
      await close(socket).then(() => close(app));
      return messages;
    },
  },
  "Apollo's queries": {
    type: 'graphql',
    decorators: [Resolver(), Query('run'), (...pipes) => Args('text', ...pipes)],
    metadata: (host, providers) => ({ imports: [graphql()], providers: [host, ...providers] }),
    Failure: ConflictException,
    answer: (name) => name,
    input: { args: { text: 'x' } },
    seen: ({ body, error }) => [body, body === null ? error.message : undefined],
    ask: (metadata, setup) => askApollo(metadata, setup, '{ run(text: "x") }'),
  },
};
TRANSPORTS["Apollo's fields"] = {
  ...TRANSPORTS["Apollo's queries"],
  decorators: [Resolver('Book'), ResolveField('run'), (...pipes) => Args('text', ...pipes)],
  metadata: (host, providers, onFields) => ({
    imports: [graphql({ fieldResolverEnhancers: onFields })],
    providers: [Books, host, ...providers],
  }),
  // Global enhancers would also run on the query that leads to the field.
  places: ['class', 'method', 'parameter'],
  ask: (metadata, setup) => askApollo(metadata, setup, '{ book { run(text: "x") } }'),
};

const KINDS = {
  guard: ['canActivate', APP_GUARD, UseGuards, 'useGlobalGuards'],
  interceptor: ['intercept', APP_INTERCEPTOR, UseInterceptors, 'useGlobalInterceptors'],
  pipe: ['transform', APP_PIPE, UsePipes, 'useGlobalPipes'],
  filter: ['catch', APP_FILTER, UseFilters, 'useGlobalFilters'],
} as Record<string, any[]>;

describe.each(Object.keys(TRANSPORTS))('random stacks of enhancers on %s', (title) => {
  const transport = TRANSPORTS[title];
  const { Failure, places = ['global', 'application', 'class', 'method', 'parameter'] } = transport;
  let calls: string[] = [];
  const enhancer = fc.record({
    kind: fc.constantFrom(...Object.keys(KINDS)),
    place: fc.constantFrom(...places),
    // A gateway cannot be request-scoped.
    form: fc.constantFrom('class', 'class', 'instance', transport.type === 'ws' ? 'class' : 'scoped'),
    act: fc.constantFrom('pass', 'pass', 'pass', 'pass', 'later', 'later', 'stop', 'throw'),
  });

  function enhancerClass({ kind, form, act }, name) {
    const type: any = { [name]: class {} }[name];
    Injectable({ scope: form === 'scoped' ? Scope.REQUEST : Scope.DEFAULT })(type);
    if (kind === 'filter') Catch(...(act === 'throw' ? [Failure] : []))(type);
    type.prototype[KINDS[kind][0]] = (first, second) => {
      calls.push(name);
      if (kind !== 'pipe') expect((kind === 'filter' ? second : first).getType()).toBe(transport.type);
      if (kind === 'filter') return transport.answer(name, second);
      if (act === 'throw') throw new Failure(name);
      const result = {
        pipe: () => `${name}(${first})`,
        guard: () => act !== 'stop',
        interceptor: () => (act === 'stop' ? of(name) : second.handle().pipe(map((value) => `${name}[${value}]`))),
      }[kind]();
      return act === 'later' ? Promise.resolve(result) : result;
    };
    return type;
  }

  function declare(specs, outcome, onFields) {
    class Host {
      run(text) {
        calls.push('run');
        if (outcome === 'crash') throw new Error('secret');
        if (outcome === 'fail') throw new Failure('refused');
        return outcome === 'stream' ? of(`first ${text}`, `last ${text}`) : Promise.resolve(text);
      }
    }
    const [providers, parameterPipes, added]: any[][] = [[], [], []];
    const method = [Host.prototype, 'run', Object.getOwnPropertyDescriptor(Host.prototype, 'run')];
    specs.forEach((spec, index) => {
      const { kind, place, form } = spec;
      const [, provide, Use, useGlobal] = KINDS[kind];
      const type = enhancerClass(spec, `${kind}${index}`);
      const entry = form === 'instance' ? new type() : type;
      if (place === 'global') providers.push({ provide, [form === 'instance' ? 'useValue' : 'useClass']: entry });
      else if (place === 'application') added.push((app) => app[useGlobal](new type()));
      else if (place === 'class') Use(entry)(Host);
      else if (place === 'parameter' && kind === 'pipe') parameterPipes.push(entry);
      else Use(entry)(...method);
    });
    const [onClass, onMethod, onParameter] = transport.decorators;
    Reflect.defineMetadata('design:paramtypes', [String], Host.prototype, 'run');
    onParameter(...parameterPipes)(Host.prototype, 'run', 0);
    onMethod(...method);
    onClass(Host);
    const setup = (app) => added.forEach((add) => add(app));
    return { Host, setup, metadata: transport.metadata(Host, providers, onFields) };
  }

  it('answer alike, with calls in the same order', async () => {
    const statuses = new Set();
    const outcome = fc.constantFrom('value', 'value', 'stream', 'fail', 'crash');
    const onFields = fc.subarray(['guards', 'interceptors', 'filters']);
    await fc.assert(
      fc.asyncProperty(fc.array(enhancer, { maxLength: 7 }), outcome, onFields, async (...choices) => {
        const { Host, setup, metadata } = declare(...choices);
        calls = [];
        const expected = { seen: await transport.ask(metadata, setup), calls };
        const module = await compile(nestbox.createTestingModule(metadata).setLogger(quiet).configureApp(setup));
        calls = [];
        const reply = await module.invoke(Host, 'run', transport.input);
        expect({ seen: transport.seen(reply), calls }).toEqual(expected);
        expect(reply.trace.map(({ name }) => name)).toEqual(calls);
        statuses.add(reply.status);
      }),
      { seed: 13, numRuns: Number(process.env.STACKS ?? 30) },
    );
    expect([...statuses].sort()).toEqual([200, 500]);
  }, 300_000);
});

describe('a message handler', () => {
  const seen: unknown[] = [];
  @Controller()
  class Orders {
    constructor(@Inject(CONTEXT) private readonly request: any) {}
    @EventPattern('placed') async placed(@Payload() order) {
      await null;
      return seen.push(order);
    }
    @MessagePattern('context') context(@Ctx() context) {
      return [this.request.data, context.topic];
    }
    @MessagePattern('closed') @UseGuards(ClosedGuard) closed() {
      return 'admitted';
    }
  }
  const orders = () => nestbox.createTestingModule({ controllers: [Orders] });

  it('of an event has finished, and gives no reply', async () => {
    const reply = await (await compile(orders())).invoke(Orders, 'placed', { data: { id: 1 } });
    expect([reply.body, reply.messages, seen]).toEqual([undefined, [], [{ id: 1 }]]);
  });

  it('is built for each message, and gets its context', async () => {
    const module = await compile(orders());
    const send = async (data) => (await module.invoke(Orders, 'context', { data, context: { topic: 't' } })).body;
    expect(await Promise.all([send('a'), send('b')])).toEqual([
      ['a', 't'],
      ['b', 't'],
    ]);
  });

  it('is denied with an RpcException, unless the guard is overridden', async () => {
    expect((await (await compile(orders())).invoke(Orders, 'closed')).error).toBeInstanceOf(RpcException);
    const module = await compile(orders().overrideGuard(ClosedGuard).useValue(allow));
    expect((await module.invoke(Orders, 'closed')).body).toBe('admitted');
  });

  it.each([
    [{}, 'admitted'],
    [{ inheritAppConfig: true }, { status: 'error', message: 'Forbidden resource' }],
  ])(
    "of a hybrid application with %j gets the application's guards only if it inherits them",
    async (options, body) => {
      const builder = orders().configureApp((app) => {
        app.useGlobalGuards({ canActivate: () => false });
        app.connectMicroservice({ transport: Transport.TCP }, options);
      });
      const module = await compile(builder.overrideGuard(ClosedGuard).useValue(allow));
      expect((await module.invoke(Orders, 'closed')).body).toEqual(body);
    },
  );

  it("refuses a route's input", async () => {
    await expect((await compile(orders())).invoke(Orders, 'closed', { body: 1 })).rejects.toThrow(
      'Orders.closed is a message handler, and its input has body.\nFix: pass { data, context }.',
    );
  });
});

describe('a gateway', () => {
  @WebSocketGateway()
  class Chat {
    @SubscribeMessage('join') join(@ConnectedSocket() client, @MessageBody('room') room) {
      client.join(room);
      return { event: 'joined', data: client.id };
    }
    @SubscribeMessage('closed') @UseGuards(new ClosedGuard()) closed() {
      return 'admitted';
    }
  }
  const chat = () => nestbox.createTestingModule({ providers: [Chat] });

  it("gets the spec's client", async () => {
    const rooms: string[] = [];
    const client = { id: 'ada', join: (room) => rooms.push(room) };
    const reply = await (await compile(chat())).invoke(Chat, 'join', { client, data: { room: 'den' } });
    expect([reply.body, rooms]).toEqual([{ event: 'joined', data: 'ada' }, ['den']]);
  });

  it('tells the client of a denial, unless the guard is overridden', async () => {
    const { body, error } = await (await compile(chat())).invoke(Chat, 'closed');
    expect([body.message, error]).toEqual(['Forbidden resource', expect.any(WsException)]);
    const module = await compile(chat().overrideGuard(ClosedGuard).useValue(allow));
    expect((await module.invoke(Chat, 'closed')).body).toBe('admitted');
  });
});

describe('a resolver, without GraphQLModule', () => {
  @Resolver('Book')
  class Titles {
    constructor(@Inject(REQUEST) private readonly context: any) {}
    @ResolveField('loud') loud(@Parent() book, @Args('mark') mark) {
      return `${book.title.toUpperCase()}${mark} ${this.context.user}`;
    }
    @Query('closed') @UseGuards(ClosedGuard) closed() {
      return 'admitted';
    }
  }
  const titles = () => nestbox.createTestingModule({ providers: [Titles] });

  it('gets its parent, arguments and context', async () => {
    const input = { parent: { title: 'Emma' }, args: { mark: '!' }, context: { user: 'ada' } };
    expect((await (await compile(titles())).invoke(Titles, 'loud', input)).body).toBe('EMMA! ada');
  });

  it('gives null when denied, unless the guard is overridden', async () => {
    const { body, error } = await (await compile(titles())).invoke(Titles, 'closed');
    expect([body, error.message]).toEqual([null, 'Forbidden resource']);
    const module = await compile(titles().overrideGuard(ClosedGuard).useValue(allow));
    expect((await module.invoke(Titles, 'closed')).body).toBe('admitted');
  });

  it('has an executionContext that GqlExecutionContext can read', () => {
    const given = { parent: { id: 1 }, args: { a: 2 }, context: { user: 'ada' }, info: { fieldName: 'loud' } };
    const gql = GqlExecutionContext.create(executionContext({ type: 'graphql', class: Titles, ...given }) as any);
    expect([gql.getType(), gql.getClass()]).toEqual(['graphql', Titles]);
    expect({ parent: gql.getRoot(), args: gql.getArgs(), context: gql.getContext(), info: gql.getInfo() }).toEqual(
      given,
    );
  });
});
