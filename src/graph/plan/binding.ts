import { type Dependency, readClass } from '../../metadata/read/classes';
import type { EnhancerKind } from '../../metadata/read/enhancers';
import { SCOPE } from '../../metadata/keys';
import { Scope, type ScopeOptions } from '../../metadata/types';
import { type Fields, isClass } from '../../host/predicates';
import type { ModuleNode } from './module';

export type Role = 'module' | 'provider' | 'enhancer' | 'controller' | 'builtin';
export type Origin = 'real' | 'overridden' | 'mocked';

/** A `service` is made from the container itself, as `ModuleRef` is. */
export type BindingKind = 'class' | 'value' | 'factory' | 'alias' | 'service';

/** A provider without its token: `useClass`, `useValue`, `useFactory` or `useExisting`, and their options. */
export type Recipe = Fields;

/** The one record that every provider, controller, enhancer, override and mock becomes before it is linked. */
export interface Declaration {
  /** Counts up within a container. Lookup tables are arrays indexed by it, as maps would halve the speed. */
  readonly id: number;
  /** How many containers there are above the one that it belongs to. */
  readonly generation: number;
  readonly token: unknown;
  readonly module: ModuleNode;
  readonly role: Role;
  readonly origin: Origin;
  readonly kind: BindingKind;
  /** The class, the value or the function that gives the instance. */
  readonly source: unknown;
  /** Constructor or factory parameters in order, then properties. */
  readonly needs: readonly Dependency[];
  readonly scope: Scope;
  readonly durable: boolean;
  /** A gateway or a resolver: like a controller, it runs behind the global enhancers. */
  readonly isEntry: boolean;
  /** Applied to each new instance. What it returns is handed out. */
  readonly wrap: ((instance: unknown) => unknown) | undefined;
  /** Whether a decorator on the class itself names an enhancer. */
  readonly hasClassEnhancers: boolean;
  /** The guards, interceptors, pipes and filters that the class and its methods name. */
  readonly enhancers: readonly Declaration[];
  /** Set for an `APP_*` provider, with the class that it names, if it names one. */
  readonly global: { readonly kind: EnhancerKind; readonly declared: unknown } | undefined;
}

/** A declaration that has been linked. Only `link` makes one, and it never changes afterwards. */
export interface Binding extends Declaration {
  /** What each of `needs` resolved to. */
  readonly targets: readonly (Binding | undefined)[];
  /** Includes the global enhancers. A request-scoped one makes the class request-scoped, though it is not injected. */
  readonly enhancers: readonly Binding[];
  /** The first of `needs` that is required and that nothing provides. */
  readonly missing: Dependency | undefined;
  /** The longest chain of dependencies below it. Values are level 0. */
  readonly level: number;
  /** The bindings that it forms a `forwardRef` cycle with, itself included. */
  readonly cycle: readonly Binding[] | undefined;
  /** Request-scoped, by its own scope or because a dependency is. */
  readonly perRequest: boolean;
  /** Request-scoped in a way that no context-id strategy may share between requests. */
  readonly neverDurable: boolean;
}

/** A binding while it is being linked. */
export type BindingDraft = { -readonly [K in Exclude<keyof Binding, 'targets' | 'enhancers'>]: Binding[K] } & {
  targets: (BindingDraft | undefined)[];
  enhancers: readonly BindingDraft[];
};

/** One instance for the whole container. */
export function isSingleton({ perRequest, scope }: Binding): boolean {
  return !perRequest && scope !== Scope.TRANSIENT;
}

/** Whether an `APP_*` provider asks to be built for each request or consumer. An alias asks for what its class does. */
export function isScopedGlobal(declaration: Declaration): boolean {
  const named = declaration.kind === 'alias' ? declaration.needs[0]!.token : undefined;
  return (
    (isClass(named) ? (readClass<ScopeOptions>(SCOPE, named)?.scope ?? Scope.DEFAULT) : declaration.scope) !==
    Scope.DEFAULT
  );
}

/** The provider that an alias stands for. A wrapped alias is a provider in its own right. */
export function behindAlias<T extends Binding>(binding: T): T {
  let current = binding;
  while (current.kind === 'alias' && !current.wrap && current.targets[0]) current = current.targets[0] as T;
  return current;
}

export function usesForwardRef({ needs }: Declaration): boolean {
  for (let index = 0; index < needs.length; index++) if (needs[index]!.forward) return true;
  return false;
}

/**
 * Whether `consumer` takes its dependency before that is built. Within a cycle that is any class that
 * itself uses `forwardRef`, as in Nest, and any class that a factory names with one.
 */
export function takesEarly(consumer: Binding, index: number): boolean {
  const target = consumer.targets[index];
  if (!consumer.cycle || target?.cycle !== consumer.cycle || target === consumer || target.kind !== 'class')
    return false;
  return usesForwardRef(target) || (consumer.kind !== 'class' && consumer.needs[index]!.forward);
}
