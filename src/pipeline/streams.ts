import { AsyncResource } from 'node:async_hooks';
import type { Observable } from 'rxjs';
import type { CallHandler, ExecutionContext } from '../metadata/enhancer-types';
import { hasFields, isError, isPromise } from '../metadata/values';
import type { Enhancer } from './route';
import type { Runtime } from './runtime';

/** By shape, so that code without observables never loads rxjs. */
function isObservable(value: unknown): value is Observable<unknown> {
  return hasFields(value) && typeof value.subscribe === 'function' && typeof value.lift === 'function';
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
    return isObservable(stream) ? stream : rx.from(Promise.resolve(stream as Observable<unknown>)).pipe(rx.mergeAll());
  };
  const from = (index: number): Observable<unknown> => {
    // What follows sees the AsyncLocalStorage stores of the place where handle() was called.
    const scope = new AsyncResource('nestbox.interceptor');
    return new rx.Observable((subscriber) => scope.runInAsyncScope(() => enter(index).subscribe(subscriber)));
  };
  return from(0);
}

export function createCallHandler(runtime: Pick<Runtime, 'rxjs'>, outcome: unknown): CallHandler {
  const rx = runtime.rxjs();
  if (isError(outcome)) return { handle: () => rx.throwError(() => outcome) };
  return { handle: () => (isObservable(outcome) || isPromise(outcome) ? rx.from(outcome) : rx.of(outcome)) };
}
