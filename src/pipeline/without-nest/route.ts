import { type Cell, peek } from '../../container/construct/cell';
import type { Engine } from '../../container/engine';
import { overrideOfInstance } from '../../container/lookup/instance-overrides';
import { type Binding, isSingleton } from '../../graph/plan/binding';
import { ENHANCERS, type EnhancerKind, declaredOn } from '../../metadata/read/enhancers';
import type { ContextId } from '../../metadata/types';
import { type AnyFunction, type Fields, hasFields } from '../../host/predicates';
import { type Call, traceName } from '../call';

/** An enhancer that is ready to run, and enters the trace when it does. */
export interface Enhancer {
  readonly instance: Fields;
  readonly run: AnyFunction;
}

/** One handler under one request: its controller and enhancers, with scopes and overrides applied. */
export class Route {
  readonly #controller: Cell;

  /** @param configured The global enhancers that `configureApp` adds. */
  constructor(
    readonly engine: Engine,
    readonly call: Call,
    context: ContextId | undefined,
    private readonly configured: Partial<Record<string, readonly unknown[]>>,
  ) {
    this.#controller = engine.instances.cellFor(call.binding, context);
  }

  get controller(): Fields {
    return this.#controller.value as Fields;
  }

  /** Builds what is scoped to this request. */
  prepare(): Promise<void> {
    return this.engine.resolver.fill([
      this.#controller,
      ...this.call.binding.enhancers.map((enhancer) => this.#cellOf(enhancer)),
    ]);
  }

  /** Global, then class, then method. */
  enhancers(kind: EnhancerKind): Enhancer[] {
    return [...this.globals(kind), ...this.resolve(kind, declaredOn(this.call.type, this.call.handler, kind))];
  }

  /** As in Nest, the scoped ones come after the singletons. */
  globals(kind: EnhancerKind): Enhancer[] {
    const all = this.engine.plan.globalEnhancers().filter(({ global }) => global?.kind === kind);
    const isScoped = (binding: Binding): boolean =>
      !isSingleton(binding) && this.call.binding.enhancers.includes(binding);
    const toEnhancers = (binding: Binding): Enhancer[] => {
      const instance = peek(this.#cellOf(binding));
      const override = overrideOfInstance(this.engine, binding.module, instance);
      return this.#toEnhancer(
        kind,
        override ? this.#cellOf(override).value : instance,
        binding.global?.declared ?? instance,
      );
    };
    const singletons = all.filter((binding) => !isScoped(binding)).flatMap(toEnhancers);
    return [
      ...singletons,
      ...this.resolve(kind, this.configured[kind] ?? []),
      ...all.filter(isScoped).flatMap(toEnhancers),
    ];
  }

  /** The enhancers for the entries of a decorator. */
  resolve(kind: EnhancerKind, entries: readonly unknown[]): Enhancer[] {
    const { module } = this.call.binding;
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
    const name = traceName(instance, declared);
    const run = (...args: unknown[]): unknown => {
      this.call.trace.push({ kind, name });
      return (instance[method] as AnyFunction)(...args);
    };
    return [{ instance, run }];
  }
}
