// Makes one of Nest's context creators write into a call's trace. Each creator that is changed here is invoke's own.
import type { Engine } from '../../container/engine';
import { type Methods, beforeCall, wrap } from '../../host/patching';
import { ENHANCERS } from '../../metadata/read/enhancers';
import type { AnyFunction, Fields } from '../../host/predicates';
import { poseAs } from '../../metadata/read/reflect';
import { type Call, traceName } from '../../pipeline/call';
import { RESULT_OF } from '../application/mock-results';
import type { Tracer } from '../handover/enhancer-hook';

/** `RouterExecutionContext`, or its twin of another transport. */
export interface HandlerCreator extends Fields {
  create: AnyFunction;
  readonly guardsConsumer: Methods;
  readonly interceptorsConsumer: Methods;
}

/** @param callOf Is given the arguments of the enhancer. */
export function tracerFor({ plan, instances }: Engine, callOf: (args: unknown[]) => Call | undefined): Tracer {
  return (kind, made, instance, entry) => {
    const global = plan.globalEnhancers().find((binding) => instances.cellFor(binding).value === entry);
    const name = traceName(instance, global?.global?.declared ?? entry);
    const method = kind === 'filter' ? 'func' : ENHANCERS[kind].method;
    const value = (...args: unknown[]): unknown => {
      callOf(args)?.trace.push({ kind, name });
      // Nest binds a filter's method at the start, and would miss a spy that the spec has added since.
      const result = ((instance as Fields)[ENHANCERS[kind].method] as AnyFunction)(...args);
      return kind === 'interceptor' ? RESULT_OF.interceptor(result) : result;
    };
    return Object.create(made, { [method]: { value } }) as unknown;
  };
}

/** @param filters What makes the transport's exception handlers. */
export function traceHandler(call: Call, creator: HandlerCreator, filters: Fields): void {
  const originals = new Map<unknown, unknown>();
  wrap(creator, 'create', (create, [instance, , ...rest]) => {
    const tracing = function (this: Fields, ...args: unknown[]): unknown {
      call.trace.push({ kind: 'handler', name: call.method });
      // The method is looked up now, so that a spy that the spec has put on the instance is called.
      return RESULT_OF.handler((this[call.method] as AnyFunction)(...args));
    };
    originals.set(poseAs(call.handler, tracing), call.handler);
    return create(instance, tracing, ...rest);
  });
  // Guards and interceptors are shown the handler itself.
  const withOriginal = (next: AnyFunction, args: unknown[]): unknown =>
    next(...args.map((it) => originals.get(it) ?? it));
  wrap(creator.guardsConsumer, 'tryActivate', withOriginal);
  wrap(creator.interceptorsConsumer, 'intercept', withOriginal);

  wrap(filters as Methods, 'create', (create, args) => {
    const exceptionsHandler = create(...args) as Methods;
    beforeCall(exceptionsHandler, 'handle' in exceptionsHandler ? 'handle' : 'next', ([error]) => {
      call.errors.push(error);
      call.onError?.();
    });
    return exceptionsHandler;
  });
}
