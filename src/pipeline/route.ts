import { type Cell, peek } from '../container/cell';
import type { Engine } from '../container/engine';
import { overrideOfInstance } from '../container/instance-overrides';
import { type Binding, isSingleton } from '../graph/binding';
import { ENHANCERS, type EnhancerKind, enhancersOn } from '../metadata/enhancers';
import type { ContextId, Type } from '../metadata/types';
import { labelOf } from '../metadata/names';
import { type AnyFunction, type Fields, classOf, hasFields, isPlainObject } from '../metadata/predicates';

/** One guard, interceptor, pipe, handler or filter that ran. */
export interface TraceEntry {
  kind: EnhancerKind | 'handler';
  /** The enhancer's class, or the handler's method name. */
  name: string;
}

/** An enhancer that is ready to run, and enters the trace when it does. */
export interface Enhancer {
  readonly instance: Fields;
  readonly run: AnyFunction;
}

/** One handler under one request: its controller and enhancers, with scopes and overrides applied. */
export class Route {
  readonly trace: TraceEntry[] = [];
  readonly #controller: Cell;

  constructor(
    private readonly engine: Engine,
    private readonly binding: Binding,
    readonly handler: AnyFunction,
    context: ContextId | undefined,
  ) {
    this.#controller = engine.instances.cellFor(binding, context);
  }

  get type(): Type<object> {
    return this.binding.token as Type<object>;
  }

  get controller(): Fields {
    return this.#controller.value as Fields;
  }

  /** Builds what is scoped to this request. */
  prepare(): Promise<void> {
    return this.engine.resolver.fill([
      this.#controller,
      ...this.binding.enhancers.map((enhancer) => this.#cellOf(enhancer)),
    ]);
  }

  /** Global, then class, then method. */
  enhancers(kind: EnhancerKind): Enhancer[] {
    const declared = [...enhancersOn(this.type, kind), ...enhancersOn(this.handler, kind)];
    return [...this.globals(kind), ...this.resolve(kind, declared)];
  }

  /** As in Nest, the scoped ones come after the singletons. */
  globals(kind: EnhancerKind): Enhancer[] {
    const { plan } = this.engine;
    const all = plan.bindings(plan.catalog.globalEnhancers).filter(({ global }) => global?.kind === kind);
    const isScoped = (binding: Binding): boolean => !isSingleton(binding) && this.binding.enhancers.includes(binding);
    return [...all.filter((binding) => !isScoped(binding)), ...all.filter(isScoped)].flatMap((binding) => {
      const instance = peek(this.#cellOf(binding));
      const override = overrideOfInstance(this.engine, binding.module, instance);
      return this.#toEnhancer(
        kind,
        override ? this.#cellOf(override).value : instance,
        binding.global?.declared ?? instance,
      );
    });
  }

  /** The enhancers for the entries of a decorator. */
  resolve(kind: EnhancerKind, entries: readonly unknown[]): Enhancer[] {
    const { module } = this.binding;
    const { plan } = this.engine;
    return entries.flatMap((entry) => {
      const binding =
        typeof entry === 'function'
          ? plan.bindingOf(plan.catalog.membersOf(module).enhancers.get(entry))
          : overrideOfInstance(this.engine, module, entry);
      return this.#toEnhancer(kind, binding ? this.#cellOf(binding).value : entry, entry);
    });
  }

  #cellOf(enhancer: Binding): Cell {
    return this.engine.instances.cellFor(enhancer, this.#controller.context, this.#controller);
  }

  /** Nest passes over an object that lacks the method, so `useValue({})` switches an enhancer off. */
  #toEnhancer(kind: EnhancerKind, instance: unknown, declared: unknown): Enhancer[] {
    const { method } = ENHANCERS[kind];
    if (!hasFields(instance) || typeof instance[method] !== 'function') return [];
    // A plain object has no name of its own, so it goes by what it stands for.
    const named = isPlainObject(instance) ? declared : instance;
    const name = labelOf(typeof named === 'function' ? named : (classOf(named) ?? Object));
    const run = (...args: unknown[]): unknown => {
      this.trace.push({ kind, name });
      return (instance[method] as AnyFunction)(...args);
    };
    return [{ instance, run }];
  }
}
