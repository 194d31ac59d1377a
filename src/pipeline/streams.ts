import type { Observable } from 'rxjs';
import { within } from '../host/within';
import type { CallHandler, ExecutionContext } from '../metadata/enhancer-types';
import { NestboxError } from '../errors/errors';
import { type Fields, hasFields, isError, isMockFunction, isPromise, MOCK_MARK } from '../host/predicates';
import type { Enhancer } from './without-nest/route';
import type { Runtime } from './runtime';

const { AsyncResource } = process.getBuiltinModule('node:async_hooks');

/** Looks for methods, so that rxjs need not be loaded, and on the prototype, as a deep mock has every method. */
export function isObservable(value: unknown): value is Observable<unknown> {
  const prototype = hasFields(value) ? (Object.getPrototypeOf(value) as Fields | null) : null;
  return typeof prototype?.subscribe === 'function' && typeof prototype.lift === 'function';
}

/** A deep mock, which Nest takes for an observable. */
export function isMockStream(value: unknown): boolean {
  if (!hasFields(value) || isObservable(value)) return false;
  return typeof value.lift === 'function' && typeof value.subscribe === 'function' && MOCK_MARK in value.subscribe;
}

/** A value, what a promise gives, or the last thing that an observable emits. */
export async function settle(
  runtime: Runtime,
  result: unknown,
  whenEmpty?: { defaultValue: unknown },
): Promise<unknown> {
  const value: unknown = await result;
  return isObservable(value) ? runtime.rxjs().lastValueFrom(value, whenEmpty!) : value;
}

/** How long a stream that has begun may take to complete. */
const STREAM_MS = 3000;

/**
 * Adds to `values` what `start` gives, or each value of the observable that it gives. Rejects with the stream's error.
 */
export async function collect(start: () => unknown, values: unknown[]): Promise<void> {
  const result = await start();
  if (!isObservable(result)) {
    values.push(result);
    return;
  }
  let begin: () => void;
  let subscription: { unsubscribe(): void } | undefined;
  const begun = new Promise<void>((resolve) => (begin = resolve));
  const completed = new Promise<void>((complete, error) => {
    const next = (value: unknown): void => {
      values.push(value);
      begin();
    };
    subscription = result.subscribe({ next, error, complete });
  });
  await Promise.race([begun, completed]);
  await within(STREAM_MS, completed, () => {
    subscription?.unsubscribe();
    const message = `The handler's observable was still open ${STREAM_MS} ms after its first value.`;
    throw new NestboxError('NO_RESPONSE', message, {
      fix: 'have its source complete, or test it through an application.',
    });
  });
}

/** Runs `handler` inside the interceptors. It runs once for each subscription, which is what lets one retry. */
export function intercept(
  runtime: Runtime,
  interceptors: readonly Enhancer[],
  context: ExecutionContext,
  handler: () => Promise<unknown>,
): unknown {
  if (interceptors.length === 0) return handler();
  const rx = runtime.rxjs();
  const enter = (index: number): Observable<unknown> => {
    const interceptor = interceptors[index];
    if (!interceptor) return rx.from(handler()).pipe(rx.mergeMap((value) => (isObservable(value) ? value : [value])));
    const stream = interceptor.run(context, { handle: () => from(index + 1) });
    return isObservable(stream) ? stream : rx.from(Promise.resolve(stream).then(checkStream)).pipe(rx.mergeAll());
  };
  const from = (index: number): Observable<unknown> => {
    // What follows sees the AsyncLocalStorage stores of the place where handle() was called.
    const scope = new AsyncResource('nestbox.interceptor');
    return new rx.Observable((subscriber) => scope.runInAsyncScope(() => enter(index).subscribe(subscriber)));
  };
  return from(0);
}

export function checkStream(stream: unknown): Observable<unknown> {
  if (typeof stream !== 'function' || !isMockFunction(stream)) return stream as Observable<unknown>;
  const message = 'An interceptor returned a mock, which would never complete.';
  throw new NestboxError('NO_RESPONSE', message, { fix: 'stub the call that it returns with an observable.' });
}

export function createCallHandler(runtime: Pick<Runtime, 'rxjs'>, outcome: unknown): CallHandler {
  const rx = runtime.rxjs();
  if (isError(outcome)) return { handle: () => rx.throwError(() => outcome) };
  return { handle: () => (isObservable(outcome) || isPromise(outcome) ? rx.from(outcome) : rx.of(outcome)) };
}
