import type { Engine } from '../container/engine';
import { find } from '../container/find';
import { within } from '../container/deadline';
import type { Binding, Declaration } from '../graph/binding';
import { isDecoratedByNest } from '../metadata/classes';
import type { ExecutionContext } from '../metadata/enhancer-types';
import { NestboxError } from '../metadata/errors';
import * as keys from '../metadata/keys';
import { read } from '../metadata/reflect';
import type { Type } from '../metadata/types';
import { invalidArgument } from '../metadata/argument-checks';
import { listOf, nameOf } from '../metadata/names';
import { type AnyFunction, type Fields, classOf, isObject } from '../metadata/predicates';
import { answersItself, argumentsFor } from './arguments';
import { createContext } from './context';
import { handleException } from './exceptions';
import { handlerOf } from './handlers';
import { HttpException } from './http-exception';
import { type RequestInput, completeRequest, copyRequest, methodOf } from './request';
import { ENDED, RecordingResponse, needsApplication, reply } from './response';
import { type Enhancer, Route, type TraceEntry } from './route';
import type { Runtime } from './runtime';
import { intercept, settle } from './streams';

/** What a client would get from a handler, and how it came about. */
export interface Reply {
  status: number;
  /** Parsed as a client would: an object has been through JSON. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- as supertest's
  body: any;
  /** The headers that the code under test set, in lower case. */
  headers: Record<string, string | string[]>;
  /** What was thrown, if anything, whether or not a filter took it. */
  error: unknown;
  trace: TraceEntry[];
}

/** How long a handler or filter that has returned may still take to answer. */
const ANSWER_MS = 1000;
const DENIED = 'Forbidden resource';

/** @internal Guards, interceptors, pipes, the handler and filters, in process. */
export async function invoke(
  engine: Engine,
  runtime: Runtime,
  type: Type,
  method: string,
  input: RequestInput,
): Promise<Reply> {
  const binding = controllerOf(engine, type);
  const handler = handlerOf(type, method);
  if (!isObject(input)) throw invalidArgument('invoke()', 'the fields of a request', input);
  if (read(keys.RENDER, handler)) throw needsApplication(`@Render() on ${nameOf(type)}.${method}`);
  if (read(keys.SSE, handler)) throw needsApplication(`@Sse() on ${nameOf(type)}.${method}`);

  const response = new RecordingResponse();
  const ended = new Promise((resolve) => response.once(ENDED, resolve));
  const request = completeRequest(copyRequest(input), type, handler, response);
  // As in Nest, a request gets a context only if the controller needs one.
  const contextId = binding.perRequest ? runtime.contextFor(request) : undefined;
  if (contextId) engine.resolver.registerRequest(Object.assign(request, contextId.payload), contextId);
  const route = new Route(engine, binding, handler, contextId);

  const errors: unknown[] = [];
  /** Outside the route only global filters apply: to `next()`, and to what a filter throws. */
  const fail = async (error: unknown, rounds: (() => Enhancer[])[]): Promise<void> => {
    if (error instanceof NestboxError && ['NEEDS_APPLICATION', 'NO_RESPONSE'].includes(error.code)) throw error;
    errors.push(error);
    const [filters = () => [], ...rest] = rounds;
    const handled = handleException(runtime, filters(), error, createContext('http', args, null, null));
    await (rounds.length > 0 ? handled.catch((thrown: unknown) => fail(thrown, rest)) : handled);
  };
  const globalFilters = (): Enhancer[] => route.globals('filter');
  const next = (error?: unknown): void => {
    const message = `Cannot ${String(request.method)} ${String(request.originalUrl)}`;
    void fail(error ?? new HttpException({ message, error: 'Not Found', statusCode: 404 }, 404), [globalFilters]);
  };
  const args = [request, response, next];

  await runtime.withAdapter(async () => {
    try {
      await route.prepare();
      await serve(runtime, route, method, createContext('http', args, type, handler));
    } catch (error) {
      await fail(error, [() => route.enhancers('filter'), globalFilters]);
    }
    if (!response.writableEnded) await within(ANSWER_MS, ended, () => noResponse(route.trace, errors));
  });
  return {
    status: response.statusCode,
    body: request.method === 'HEAD' ? undefined : response.body,
    headers: response.getHeaders(),
    error: errors[0],
    trace: route.trace,
  };
}

async function serve(runtime: Runtime, route: Route, method: string, context: ExecutionContext): Promise<void> {
  const { handler, controller } = route;
  const response = context.getArgByIndex<RecordingResponse>(1);
  for (const guard of route.enhancers('guard')) {
    const verdict = guard.run(context);
    // Not awaiting a boolean keeps an AsyncLocalStorage store that the guard entered.
    if (typeof verdict === 'boolean' ? verdict : await settle(runtime, verdict, { defaultValue: false })) continue;
    const classes = [route.type, ...[guard, ...route.enhancers('filter')].map(({ instance }) => classOf(instance))];
    if (classes.some(isDecoratedByNest)) throw runtime.forbidden(DENIED);
    throw new HttpException({ message: DENIED, error: 'Forbidden', statusCode: 403 }, 403);
  }

  response.status(read<number>(keys.HTTP_CODE, handler) ?? (methodOf(handler) === 'POST' ? 201 : 200));
  for (const { name, value } of read<{ name: string; value: unknown }[]>(keys.HEADERS, handler) ?? []) {
    response.setHeader(name, typeof value === 'function' ? (value as AnyFunction)() : value);
  }
  const call = async (): Promise<unknown> => {
    const args = await argumentsFor(route, method, context);
    route.trace.push({ kind: 'handler', name: method });
    return (controller[method] as AnyFunction)(...args);
  };
  const result = await settle(runtime, intercept(runtime, route.enhancers('interceptor'), context, call));

  const redirect = read<Fields>(keys.REDIRECT, handler);
  if (typeof redirect?.url === 'string') {
    const { url, statusCode } = isObject(result) ? result : redirect;
    response.redirect((statusCode || redirect.statusCode || 302) as number, (url || redirect.url) as string);
  } else if (!answersItself(route.type, method)) reply(response, result);
}

function controllerOf(engine: Engine, type: unknown): Binding {
  const { plan } = engine;
  const isController = ({ role }: Declaration): boolean => role === 'controller';
  if (plan.declared(type).some(isController)) {
    // Throws if only(…) left it out.
    return find(engine, plan.root, type, { each: true }).find(isController)!;
  }
  const known = listOf(plan.declarations().filter(isController), ({ token }) => nameOf(token));
  const message = `${nameOf(type)} is not a controller of ${plan.settings.subject}. Its controllers are: ${known}.`;
  throw new NestboxError(
    'UNKNOWN_HANDLER',
    `${message}\nFix: add it to controllers, or import the module that has it.`,
  );
}

function noResponse(trace: readonly TraceEntry[], errors: readonly unknown[]): never {
  const last = trace.at(-1);
  const message =
    `The ${last?.kind} ${last?.name} returned, and ${ANSWER_MS} ms later the response had not ended; a client would wait for ever.\n` +
    (last?.kind === 'filter'
      ? 'Fix: have the filter send one, with response.status(…).json(…).'
      : 'Fix: send one through @Res(), or use @Res({ passthrough: true }) and return the body.');
  throw new NestboxError('NO_RESPONSE', message, errors.length > 0 ? { cause: errors[0] } : {});
}
