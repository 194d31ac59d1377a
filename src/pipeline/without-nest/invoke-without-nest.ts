// The HTTP pipeline for a project that has no Nest or no platform, and for a method that is no route.
import { within } from '../../host/within';
import type { Engine } from '../../container/engine';
import { isDecoratedByNest } from '../../metadata/read/classes';
import type { ExecutionContext } from '../../metadata/enhancer-types';
import * as keys from '../../metadata/keys';
import { nameOf } from '../../errors/names';
import { type AnyFunction, type Fields, classOf, isObject } from '../../host/predicates';
import { read } from '../../metadata/read/reflect';
import { answersItself, argumentsFor } from './arguments';
import { ANSWER_MS, type Call, type Reply, isFatal, noResponse } from '../call';
import { createContext } from '../context';
import { handleException } from './handle-exception';
import { HttpException } from '../http-exception';
import { type Enhancer, Route } from './route';
import { needsApplication } from '../needs-application';
import { RECORDING_ADAPTER, reply } from './recording-adapter';
import { ENDED, RecordingResponse } from './recording-response';
import { completeRequest, copyRequest, methodOf } from '../request';
import type { Runtime } from '../runtime';
import { intercept, settle } from '../streams';
import { checkVerdict } from '../verdict';

const DENIED = 'Forbidden resource';

export function refuseViews({ type, method, handler }: Call): void {
  if (read(keys.RENDER, handler)) throw needsApplication(`@Render() on ${nameOf(type)}.${method}`);
  if (read(keys.SSE, handler)) throw needsApplication(`@Sse() on ${nameOf(type)}.${method}`);
}

export async function invokeWithoutNest(engine: Engine, runtime: Runtime, call: Call, input: Fields): Promise<Reply> {
  const { binding, type, method, handler, errors } = call;
  refuseViews(call);
  const configured = await runtime.configuredEnhancers();
  const response = new RecordingResponse();
  const ended = new Promise((resolve) => response.once(ENDED, resolve));
  const request = completeRequest(copyRequest(input), type, handler, response);
  // As in Nest, a request gets a context only if the controller needs one.
  const contextId = binding.perRequest ? runtime.contextFor(request) : undefined;
  if (contextId) engine.resolver.registerRequest(Object.assign(request, contextId.payload), contextId);
  const route = new Route(engine, call, contextId, configured);

  /** Outside the route only global filters apply: to `next()`, and to what a filter throws. */
  const fail = async (error: unknown, rounds: (() => Enhancer[])[]): Promise<void> => {
    if (isFatal(error)) throw error;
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

  await runtime.withAdapter(RECORDING_ADAPTER, async () => {
    try {
      await route.prepare();
      await serve(runtime, route, method, createContext('http', args, type, handler));
    } catch (error) {
      await fail(error, [() => route.enhancers('filter'), globalFilters]);
    }
    if (!response.writableEnded) await within(ANSWER_MS, ended, () => noResponse(call));
  });
  return {
    status: response.statusCode,
    body: request.method === 'HEAD' ? undefined : response.body,
    headers: response.getHeaders(),
    error: errors[0],
    trace: call.trace,
  };
}

async function serve(runtime: Runtime, route: Route, method: string, context: ExecutionContext): Promise<void> {
  const { handler } = route.call;
  const response = context.getArgByIndex<RecordingResponse>(1);
  for (const guard of route.enhancers('guard')) {
    const verdict = checkVerdict(route.engine, () => runtime.rxjs(), guard.instance, guard.run(context));
    // Not awaiting a boolean keeps an AsyncLocalStorage store that the guard entered.
    if (typeof verdict === 'boolean' ? verdict : await settle(runtime, verdict, { defaultValue: false })) continue;
    const classes = [
      route.call.type,
      ...[guard, ...route.enhancers('filter')].map(({ instance }) => classOf(instance)),
    ];
    if (classes.some(isDecoratedByNest)) throw runtime.forbidden(DENIED);
    throw new HttpException({ message: DENIED, error: 'Forbidden', statusCode: 403 }, 403);
  }

  response.status(read<number>(keys.HTTP_CODE, handler) ?? (methodOf(handler) === 'POST' ? 201 : 200));
  for (const { name, value } of read<{ name: string; value: unknown }[]>(keys.HEADERS, handler) ?? []) {
    response.setHeader(name, typeof value === 'function' ? (value as AnyFunction)() : value);
  }
  const call = async (): Promise<unknown> => {
    const args = await argumentsFor(route, method, context);
    route.call.trace.push({ kind: 'handler', name: method });
    return (route.controller[method] as AnyFunction)(...args);
  };
  const result = await settle(runtime, intercept(runtime, route.enhancers('interceptor'), context, call));

  const redirect = read<Fields>(keys.REDIRECT, handler);
  if (typeof redirect?.url === 'string') {
    const { url, statusCode } = isObject(result) ? result : redirect;
    response.redirect((statusCode || redirect.statusCode || 302) as number, (url || redirect.url) as string);
  } else if (!answersItself(route.call.type, method)) reply(response, result);
}
