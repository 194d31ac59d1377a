import type { EnhancerKind } from './read/enhancers';
import type { ContextId, InjectionToken, Scope, Type } from './types';
import type { Loose } from '../host/loose';

/** Injects the current request, and makes its consumer request-scoped. */
export const REQUEST = 'REQUEST';
/** Injects, into a transient provider, the object that it was made for. */
export const INQUIRER = 'INQUIRER';
/** Provides a guard for every controller. */
export const APP_GUARD = 'APP_GUARD';
/** Provides an interceptor for every controller. */
export const APP_INTERCEPTOR = 'APP_INTERCEPTOR';
/** Provides a pipe for every controller. */
export const APP_PIPE = 'APP_PIPE';
/** Provides an exception filter for every controller. */
export const APP_FILTER = 'APP_FILTER';

export const GLOBAL_ENHANCER_TOKENS: ReadonlyMap<unknown, EnhancerKind> = new Map([
  [APP_GUARD, 'guard'],
  [APP_INTERCEPTOR, 'interceptor'],
  [APP_PIPE, 'pipe'],
  [APP_FILTER, 'filter'],
]);

/** Narrows or widens `get` and `resolve`. */
export interface LookupOptions {
  /** Look only among the module's own providers. */
  strict?: boolean;
  /** Return every provider of the token, as an array. */
  each?: boolean;
}

/** Injectable handle on the module that its consumer belongs to. Lookups are strict by default. */
export abstract class ModuleRef {
  /** The instance of a singleton. */
  abstract get<T = Loose, R = T>(token: InjectionToken<T>, options: LookupOptions & { each: true }): R[];
  abstract get<T = Loose, R = T>(token: InjectionToken<T>, options?: LookupOptions): R;
  /** The instance of a provider of any scope. */
  abstract resolve<T = Loose, R = T>(
    token: InjectionToken<T>,
    contextId: ContextId | undefined,
    options: LookupOptions & { each: true },
  ): Promise<R[]>;
  abstract resolve<T = Loose, R = T>(
    token: InjectionToken<T>,
    contextId?: ContextId,
    options?: LookupOptions,
  ): Promise<R>;
  /** Builds a class that no module declares, with dependencies from this module. */
  abstract create<T = Loose>(type: Type<T>, contextId?: ContextId): Promise<T>;

  /** The scope that a provider has once its dependencies are counted. */
  abstract introspect(token: InjectionToken): { scope: Scope };
  /** Sets what `REQUEST` gives under a context id. */
  abstract registerRequestByContextId(request: unknown, contextId: ContextId): void;
}

/** Marks nestbox's own class tokens, of which each entry point and module format has a copy. */
export const BUILTIN = Symbol.for('nestbox.builtin');

Object.defineProperty(ModuleRef, BUILTIN, { value: 'ModuleRef' });
