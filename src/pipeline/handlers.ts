import { type EnhancerKind, enhancersOn, routeArgumentsOf } from '../metadata/read/enhancers';
import { NestboxError } from '../errors/errors';
import { methodsOf } from '../metadata/read/reflect';
import type { Type } from '../metadata/types';
import { invalidArgument } from '../errors/argument-checks';
import { listOf, nameOf } from '../errors/names';
import { type AnyFunction, isClass } from '../host/predicates';
import type { Loose } from '../host/loose';

/** The names of a class's methods. */
export type MethodName<C> = { [K in keyof C]: C[K] extends (...args: Loose[]) => unknown ? K : never }[keyof C] &
  string;

/** The enhancers that decorators declare, in the order written: the class's, the method's, its parameters'. */
export interface Enhancers {
  guards: Loose[];
  interceptors: Loose[];
  pipes: Loose[];
  filters: Loose[];
}

export function handlerOf(type: Type, name: string): AnyFunction {
  const methods = methodsOf(type.prototype);
  const handler = methods.get(name);
  if (handler) return handler as AnyFunction;
  const known = listOf(methods.keys(), String);
  throw new NestboxError(
    'UNKNOWN_HANDLER',
    `${nameOf(type)} has no method ${nameOf(name)}. Its methods are: ${known}.`,
  );
}

/** Lists the enhancers of a controller, or of one handler. This is also how to name a mixin in an override. */
export function enhancersOf<C>(controller: Type<C>, method?: MethodName<C>): Enhancers {
  if (!isClass(controller)) throw invalidArgument('enhancersOf()', 'a class', controller);
  const targets = method === undefined ? [controller] : [controller, handlerOf(controller, method)];
  const all = (kind: EnhancerKind): unknown[] => targets.flatMap((target) => enhancersOn(target, kind));
  const parameters = Object.values((method && routeArgumentsOf(controller, method)) || {}).sort(
    (a, b) => a.index - b.index,
  );
  return {
    guards: all('guard'),
    interceptors: all('interceptor'),
    pipes: [...all('pipe'), ...parameters.flatMap(({ pipes }) => pipes ?? [])],
    filters: all('filter'),
  };
}
