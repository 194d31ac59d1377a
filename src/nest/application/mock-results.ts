// A double has every method, so Nest takes one that a handler or a guard returns for an observable, and waits for ever.
import { type AnyFunction, type Fields, MOCK_MARK, hasFields, isPromise } from '../../host/predicates';
import { type Methods, wrap } from '../../host/patching';
import { checkStream, isObservable } from '../../pipeline/streams';

function isMockStream(value: unknown): boolean {
  if (!hasFields(value) || isObservable(value)) return false;
  return typeof value.lift === 'function' && typeof value.subscribe === 'function' && MOCK_MARK in value.subscribe;
}

function then(value: unknown, map: (value: unknown) => unknown): unknown {
  return isPromise(value) ? value.then(map) : map(value);
}

/** What Nest is given for the result of each. */
export const RESULT_OF = {
  handler: (result: unknown): unknown => then(result, (it) => (isMockStream(it) ? undefined : it)),
  guard: (result: unknown): unknown => then(result, (it) => isMockStream(it) || it),
  interceptor: (result: unknown): unknown => then(result, checkStream),
};

/** @param creator The `RouterExecutionContext` of one application, or the `ExternalContextCreator` of GraphQL. */
export function answerMockResults<T>(creator: T): T {
  const { guardsConsumer, interceptorsConsumer, responseController = creator } = creator as Record<string, Methods>;
  wrap(responseController as Methods, 'transformToResult', (next, [result]) => next(RESULT_OF.handler(result)));
  wrap(guardsConsumer!, 'pickResult', (next, [result]) => next(RESULT_OF.guard(result)));
  wrap(interceptorsConsumer!, 'intercept', (next, [interceptors, args, instance, callback, handler, ...rest]) => {
    const checked = (interceptors as Fields[]).map((interceptor) => ({
      intercept: (...given: unknown[]) => RESULT_OF.interceptor((interceptor.intercept as AnyFunction)(...given)),
    }));
    return next(checked, args, instance, callback, () => RESULT_OF.handler((handler as AnyFunction)()), ...rest);
  });
  return creator;
}
