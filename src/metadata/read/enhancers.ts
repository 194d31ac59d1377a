import { readClass } from './classes';
import * as keys from '../keys';
import { forEachMethod, ownKeys, read } from './reflect';
import type { Type } from '../types';

export type EnhancerKind = 'guard' | 'interceptor' | 'pipe' | 'filter';

/** For each kind: where its decorator writes, the method it must have, and the builder's call for it. */
export const ENHANCERS = {
  guard: { key: keys.GUARDS, method: 'canActivate', override: 'overrideGuard' },
  interceptor: { key: keys.INTERCEPTORS, method: 'intercept', override: 'overrideInterceptor' },
  filter: { key: keys.FILTERS, method: 'catch', override: 'overrideFilter' },
  pipe: { key: keys.PIPES, method: 'transform', override: 'overridePipe' },
} as const;

export const ENHANCER_KINDS = Object.keys(ENHANCERS) as EnhancerKind[];
const NONE: readonly never[] = [];

/** An entry of the {@link keys.ROUTE_ARGS} record. */
export interface RouteArgument {
  readonly index: number;
  readonly data?: unknown;
  readonly pipes?: readonly unknown[];
  readonly schema?: unknown;
  readonly factory?: (data: unknown, context: unknown) => unknown;
}

export function routeArgumentsOf(type: object, method: string): Record<string, RouteArgument> | undefined {
  return readClass(keys.ROUTE_ARGS, type, method);
}

/** The classes and instances that a decorator put on one class or one method. */
export function enhancersOn(target: object, kind: EnhancerKind): readonly unknown[] {
  return read<unknown[]>(ENHANCERS[kind].key, target) ?? [];
}

/** Those of the class, then those of the method. */
export function declaredOn(type: Type, handler: object, kind: EnhancerKind): unknown[] {
  return [...enhancersOn(type, kind), ...enhancersOn(handler, kind)];
}

/**
 * Every enhancer on a class, its methods and their parameters, read afresh.
 * @param mayHaveOwn `false` if the class itself is known to have none.
 */
export function enhancersIn(type: Type<object>, mayHaveOwn: boolean): readonly unknown[] {
  const found: unknown[] = [];
  if (mayHaveOwn)
    for (const kind of ENHANCER_KINDS) found.push(...(readClass<unknown[]>(ENHANCERS[kind].key, type) ?? NONE));
  forEachMethod(type.prototype, (name, method) => {
    if (ownKeys(method).length > 0) for (const kind of ENHANCER_KINDS) found.push(...enhancersOn(method, kind));
    const parameters = routeArgumentsOf(type, name);
    if (parameters) for (const { pipes } of Object.values(parameters)) found.push(...(pipes ?? NONE));
  });
  return found;
}
