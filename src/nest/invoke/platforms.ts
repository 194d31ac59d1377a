// Has Express or Fastify make its own request and response out of Node's.
import { wrap, type Methods } from '../../host/patching';
import { within } from '../../host/within';
import { NestboxError } from '../../errors/errors';
import type { AnyFunction, Fields } from '../../host/predicates';
import type { Type } from '../../metadata/types';
import { ANSWER_MS, type Call } from '../../pipeline/call';
import { Exchange, type Head, httpClassesWith } from '../../pipeline/exchange';
import { copyOf } from '../../pipeline/request';
import type { Opened } from '../../pipeline/runtime';
import { EXPRESS, isInstalled, isLoaded, load, loadLater } from '../installed/packages';
import { withRealTicks } from './with-real-ticks';
import { messageOf } from '../../errors/names';

export type PlatformName = 'express' | 'fastify';

export interface Adapter extends Fields {
  getType(): string;
  getInstance(): Fields;
  reply(response: object, body: unknown, status?: number): unknown;
}

export interface Platform {
  readonly adapter: Adapter;
  /** Call once all middleware is mounted. A request then passes that, and goes no further. */
  endMiddleware(): void;
  /** Loads its plugins, once. */
  start?(): Promise<unknown>;
  open(head: Head, fields: Fields, path: string, call: Call): Promise<Opened>;
}

const FASTIFY = '@nestjs/platform-fastify';

/** With both installed it is Express, as in `createNestApplication()`, unless the spec has loaded only Fastify. */
export function installedPlatform(): PlatformName | undefined {
  if (!isInstalled(EXPRESS)) return isInstalled(FASTIFY) ? 'fastify' : undefined;
  return isLoaded(FASTIFY) && !isLoaded(EXPRESS) ? 'fastify' : 'express';
}

export const hasOnePlatform = (): boolean => isInstalled(EXPRESS) !== isInstalled(FASTIFY);

const ADAPTERS = { express: [EXPRESS, 'ExpressAdapter'], fastify: [FASTIFY, 'FastifyAdapter'] } as const;

export function adapterClass(name: PlatformName, purpose: string): Type<Adapter> {
  const [packageName, className] = ADAPTERS[name];
  return load<Record<string, Type<Adapter>>>(packageName, purpose)[className]!;
}

/** Like `adapterClass`, but also works where Nest has to be imported. */
export async function loadAdapterClass(name: PlatformName, purpose: string): Promise<Type<Adapter>> {
  await loadLater(ADAPTERS[name][0], purpose);
  return adapterClass(name, purpose);
}

export async function createPlatform(name: PlatformName): Promise<Platform> {
  const type = await loadAdapterClass(name, 'invoke()').catch((cause: unknown) => {
    if (cause instanceof NestboxError) throw cause;
    const reason = `invoke() needs ${ADAPTERS[name][0]}, which is installed and failed to load: ${messageOf(cause)}`;
    const fix = "mend that. With the option { platform: 'none' }, a route gets stand-ins and runs no middleware.";
    throw new NestboxError('MISSING_PACKAGE', reason, { fix, cause });
  });
  const adapter = new type();
  // A reply has only the headers that the code under test has set.
  if (name === 'express') (adapter.getInstance() as Methods).disable!('x-powered-by');
  return platformOf(adapter)!;
}

/** `undefined` for an adapter that is neither Express's nor Fastify's. */
export function platformOf(adapter: Adapter): Platform | undefined {
  const name = adapter.getType();
  return name === 'express' ? express(adapter) : name === 'fastify' ? fastify(adapter) : undefined;
}

const calls = new WeakMap<object, Call>();

/** The call that a filter's `ArgumentsHost` belongs to. A request that a client has sent has none. */
export function callOfHost(host: unknown): Call | undefined {
  const request = (host as Methods).getArgByIndex!(0) as Fields;
  return calls.get(request) ?? calls.get(request.raw as object);
}

/** Below the 5 seconds that runners give a test. */
const MIDDLEWARE_MS = 4 * ANSWER_MS;

function heldUp(): never {
  const reason = `After ${MIDDLEWARE_MS} ms the request had neither reached the route nor been answered.`;
  const fix = 'look for middleware or a hook that never calls next(), or that waits for a fake timer.';
  throw new NestboxError('NO_RESPONSE', reason, { fix });
}

function enterFromHere(): NonNullable<Opened['enter']> {
  const scope = new (process.getBuiltinModule('node:async_hooks').AsyncResource)('nestbox.invoke');
  return (work) => scope.runInAsyncScope(work);
}

/** The spec's fields win over what the platform would work out, even where that is a getter. */
function give(request: Fields, fields: Fields): void {
  for (const [name, value] of Object.entries(fields)) {
    Object.defineProperty(request, name, { value, writable: true, configurable: true, enumerable: true });
  }
}

function express(adapter: Adapter): Platform {
  const app = adapter.getInstance();
  const exchanges = new WeakMap<object, Exchange>();
  // Nest turns a number or a boolean into text before Express sees it.
  wrap(adapter, 'reply', (reply, [response, body, status]) => {
    const send = (): unknown => reply(response, body, status);
    const exchange = typeof body === 'number' || typeof body === 'boolean' ? exchanges.get(response) : undefined;
    return exchange ? exchange.noteSent(response, body, send) : send();
  });
  // Express 5 parses the query anew on each read, so what is written to it is lost. Express 4's parsers always set a body.
  const parsesOnRead = 'query' in (app.request as object);
  const queries = new WeakMap<object, unknown>();
  const requests = Object.create(app.request as object) as object;
  if (parsesOnRead) {
    Object.defineProperty(requests, 'query', {
      get(this: object): unknown {
        return copyOf(queries.get(this));
      },
    });
  }
  const classes = httpClassesWith(requests, app.response as object);
  const arrivals = new WeakMap<object, () => void>();
  let router: Methods | undefined;
  return {
    adapter,
    endMiddleware(): void {
      (app as Methods).use!((request: object, _response: unknown, next: () => void) =>
        (arrivals.get(request) ?? next)(),
      );
      router = (app._router ?? app.router) as Methods;
    },
    open(head, { query = {}, ...fields }, path, call): Promise<Opened> {
      const exchange = new Exchange(head, classes);
      const { request, response } = exchange as unknown as Record<'request' | 'response', Fields>;
      const ofRoute = { baseUrl: '', params: {}, route: { path } };
      // `_body` tells the body parsers of Express 4 that there is nothing left to read.
      Object.assign(request, { res: response, originalUrl: request.url, _body: true }, ofRoute);
      response.locals = Object.create(null) as object;
      if (parsesOnRead) queries.set(request, query);
      else Object.assign(request, { query, body: {} });
      give(request, fields);
      exchange.watch(response, ['send', 'json', 'redirect']);
      exchange.listCookies();
      exchanges.set(response, exchange);
      calls.set(request, call);
      if (!router) return Promise.resolve({ request, response, exchange, enter: (work) => work() });

      const { baseUrl, params, route } = request;
      const opened = new Promise<Opened>((resolve, reject) => {
        arrivals.set(request, () => {
          // The router has set these for each middleware.
          Object.assign(request, { baseUrl, params, route });
          resolve({ request, response, exchange, enter: enterFromHere() });
        });
        void exchange.ended.then(() => resolve({ request, response, exchange }));
        router!.handle!(request, response, reject);
      });
      return within(MIDDLEWARE_MS, opened, heldUp);
    },
  };
}

const ROUTE = '/nestbox-invoke';

/**
 * Every request is routed to one route, so middleware and the hooks of plugins run. They are shown the request as the spec gave it.
 */
function fastify(adapter: Adapter): Platform {
  type Hook = (request: Fields, reply: Fields, done?: () => void) => void;
  type Visit = Record<'arrive' | 'restore' | 'reachHandler', (request: Fields, reply: Fields) => void>;
  const app = adapter.getInstance() as Record<'addHook' | 'get' | 'ready' | 'routing', AnyFunction>;
  const visits = new WeakMap<object, Visit>();
  const at =
    (step: keyof Visit): Hook =>
    (request, reply, done) => {
      visits.get(request.raw as object)?.[step](request, reply);
      done?.();
    };
  app.addHook('onRequest', at('arrive'));
  app.addHook('preValidation', at('restore'));
  // As a GET it skips Fastify's body parsers: the spec gives the body as it is after parsing.
  const preParsing = (request: Fields, _reply: Fields, _payload: unknown, done: () => void): void => {
    (request.raw as Fields).method = 'GET';
    done();
  };
  let hasRoute = false;
  // It is added where the application's routes would be, so that it gets what they get from plugins.
  const endMiddleware = (): void => {
    if (hasRoute) return;
    hasRoute = true;
    app.get(ROUTE, { preParsing, schema: { hide: true } }, (request: Fields, reply: Methods) => {
      if (visits.has(request.raw as object)) at('reachHandler')(request, reply);
      else reply.callNotFound!();
    });
  };
  const late = (): never => {
    const fix = 'look for a plugin or a hook that never finishes, or that waits for a fake timer.';
    throw new NestboxError('NO_RESPONSE', 'Fastify did not take the request.', { fix });
  };
  let ready: Promise<unknown> | undefined;
  const start = (): Promise<unknown> => {
    endMiddleware();
    return (ready ??= within(10 * ANSWER_MS, Promise.resolve(app.ready()), late));
  };
  return {
    adapter,
    endMiddleware,
    start,
    async open(head, fields, path, call): Promise<Opened> {
      await start();
      const exchange = new Exchange({ ...head, method: 'GET', url: ROUTE });
      const { method, url } = head;
      calls.set(exchange.request, call);
      const opened = new Promise<Opened>((resolve) => {
        const restore = (): unknown => Object.assign(exchange.request, { method, url });
        const arrive = (request: Fields, reply: Fields): void => {
          restore();
          const routeOptions = { ...(request.routeOptions as object), method, url: path };
          give(request, { params: {}, originalUrl: url, routeOptions, ...fields });
          exchange.watch(reply, ['send']);
          void exchange.ended.then(() => resolve({ request, response: reply, exchange }));
        };
        const reachHandler = (request: Fields, response: Fields): void =>
          resolve({ request, response, exchange, enter: enterFromHere() });
        visits.set(exchange.request, { arrive, restore, reachHandler });
      });
      // The hooks of plugins may wait for a tick too.
      return withRealTicks(() => {
        app.routing(exchange.request, exchange.response);
        return within(MIDDLEWARE_MS, opened, heldUp);
      });
    },
  };
}
