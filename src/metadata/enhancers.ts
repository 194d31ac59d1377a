import { readClass } from './classes';
import * as keys from './keys';
import { methodsOf, ownKeys, parentOf, read, readOwn } from './reflect';
import type { Type } from './types';
import { isMockFunction } from './values';

export type EnhancerKind = 'guard' | 'interceptor' | 'pipe' | 'filter';

/** For each kind: where its decorator writes, the method it must have, and the builder's call for it. */
export const ENHANCERS = {
  guard: { key: keys.GUARDS, method: 'canActivate', override: 'overrideGuard' },
  interceptor: { key: keys.INTERCEPTORS, method: 'intercept', override: 'overrideInterceptor' },
  filter: { key: keys.FILTERS, method: 'catch', override: 'overrideFilter' },
  pipe: { key: keys.PIPES, method: 'transform', override: 'overridePipe' },
} as const;

export const ENHANCER_KINDS = Object.keys(ENHANCERS) as EnhancerKind[];

/** An entry of the {@link keys.ROUTE_ARGS} record. */
export interface RouteArgument {
  readonly index: number;
  readonly data?: unknown;
  readonly pipes?: readonly unknown[];
  readonly schema?: unknown;
  readonly factory?: (data: unknown, context: unknown) => unknown;
}

export function routeArgumentsOf(type: object, method: string): Record<string, RouteArgument> | undefined {
  for (let owner: object | undefined = type; owner; owner = parentOf(owner)) {
    const found = readOwn<Record<string, RouteArgument>>(keys.ROUTE_ARGS, owner, method);
    if (found) return found;
  }
  return undefined;
}

/** The classes and instances that a decorator put on one class or one method. */
export function enhancersOn(target: object, kind: EnhancerKind): readonly unknown[] {
  return read<unknown[]>(ENHANCERS[kind].key, target) ?? [];
}

/**
 * Reports every enhancer on a class, its methods and their parameters.
 * @returns Whether that is surely all: a spy in a method's place hides the method's.
 */
export function visitEnhancers(type: Type<object>, visit: (enhancer: unknown) => void): boolean {
  for (const kind of ENHANCER_KINDS) {
    for (const enhancer of readClass<unknown[]>(ENHANCERS[kind].key, type) ?? []) visit(enhancer);
  }
  let isSure = true;
  for (const [name, method] of methodsOf(type.prototype)) {
    isSure &&= !isMockFunction(method);
    if (ownKeys(method).length > 0) {
      for (const kind of ENHANCER_KINDS) for (const enhancer of enhancersOn(method, kind)) visit(enhancer);
    }
    const parameters = routeArgumentsOf(type, name);
    if (!parameters) continue;
    for (const { pipes } of Object.values(parameters)) for (const pipe of pipes ?? []) visit(pipe);
  }
  return isSure;
}
