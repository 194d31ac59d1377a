// A double has every method, so Nest takes one that a handler returns for an observable, and waits for ever.
import { type AnyFunction, type Fields, isPromise } from '../../host/predicates';
import { type Methods, wrap } from '../../host/patching';
import { checkStream, isMockStream } from '../../pipeline/streams';

function then(value: unknown, map: (value: unknown) => unknown): unknown {
  return isPromise(value) ? value.then(map) : map(value);
}

/** What Nest is given for the result of each. */
export const RESULT_OF = {
  handler: (result: unknown): unknown => then(result, (it) => (isMockStream(it) ? undefined : it)),
  interceptor: (result: unknown): unknown => then(result, checkStream),
};

/** @param creator The `RouterExecutionContext` of one application, or the `ExternalContextCreator` of GraphQL. */
export function answerMockResults<T>(creator: T): T {
  const { interceptorsConsumer, responseController = creator } = creator as Record<string, Methods>;
  wrap(responseController as Methods, 'transformToResult', (next, [result]) => next(RESULT_OF.handler(result)));
  wrap(interceptorsConsumer!, 'intercept', (next, [interceptors, args, instance, callback, handler, ...rest]) => {
    const checked = (interceptors as Fields[]).map((interceptor) => ({
      intercept: (...given: unknown[]) => RESULT_OF.interceptor((interceptor.intercept as AnyFunction)(...given)),
    }));
    return next(checked, args, instance, callback, () => RESULT_OF.handler((handler as AnyFunction)()), ...rest);
  });
  return creator;
}
