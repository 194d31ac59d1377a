import { failedOnDouble, mockedRoots } from '../../graph/check/dynamic-modules';
import { type Binding, takesEarly, usesForwardRef } from '../../graph/plan/binding';
import type { ModuleNode } from '../../graph/plan/module';
import type { Plan } from '../../graph/plan/plan';
import { graphError } from '../../errors/errors';
import { isPromise, isThenable } from '../../host/predicates';
import { INQUIRER, REQUEST } from '../../metadata/tokens';
import { Scope } from '../../metadata/types';
import { type Cell, make, peek, shellOf } from './cell';
import { type Instances, homeOf } from './instances';

export interface InstanceOptions {
  /** Applied to every instance. */
  readonly decorate?: (instance: unknown) => unknown;
  /** Set for a preview. Constructors and factories then run only in the modules for which this returns `true`. */
  readonly preview?: (module: ModuleNode) => boolean;
}

/** Fills one cell whose dependencies are there: runs its constructor or factory, and wraps the result. */
export class Instantiator {
  /** Cells whose own factory has not answered. */
  readonly awaited = new Set<Cell>();

  constructor(
    private readonly plan: Plan,
    private readonly instances: Instances,
    private readonly options: InstanceOptions,
    private readonly makeService: (binding: Binding) => unknown,
  ) {}

  /** Returns a promise only if the factory does, or the value is one. */
  construct(cell: Cell, values: unknown[]): Promise<void> | undefined {
    const { binding } = cell;
    if (this.#isPreviewed(binding) && binding.kind !== 'value' && binding.role !== 'builtin') {
      return this.#accept(cell, shellOf(binding) ?? null);
    }
    const { kind } = binding;

    let result: unknown;
    try {
      result = kind === 'service' ? this.makeService(binding) : make(binding, values, this.plan.settings.rawValues);
    } catch (error) {
      this.#fail(binding, error);
    }
    const isAsync = kind === 'factory' ? isThenable(result) : kind === 'value' && isPromise(result);
    if (!isAsync || this.plan.settings.rawValues) return this.#accept(cell, result);

    this.awaited.add(cell);
    return Promise.resolve(result)
      .then(
        (value) => this.#accept(cell, value),
        (error: unknown) => this.#fail(binding, error),
      )
      .finally(() => this.awaited.delete(cell));
  }

  /** What `consumer` is given for its dependency at `index`. */
  valueFor(consumer: Cell, input: Cell | undefined, index: number): unknown {
    if (!input) return undefined;
    const { role, token, origin } = input.binding;
    if (role === 'builtin' && origin === 'real') {
      if (token === INQUIRER) return consumer.inquirer && peek(firstNonTransient(consumer.inquirer));
      const { binding, context } = firstNonTransient(consumer);
      if (token === REQUEST && context?.payload !== undefined && homeOf(binding, context) !== context)
        return context.payload;
    }
    if (input.state !== 'ready' && !input.keepsShell && takesEarly(consumer.binding, index)) {
      input.keepsShell = true;
      input.value = this.#wrap(input.binding, peek(input));
    }
    return input.value;
  }

  #accept(cell: Cell, instance: unknown): undefined {
    const { binding } = cell;
    // A library's factory may pass on what the double of its connection gave, as that of a repository does.
    if (instance === undefined && mockedRoots(this.plan, binding).length > 0)
      instance = this.plan.settings.defaultDouble?.(binding.token);
    const isCopied = this.plan.rules.copiesForwardRefInstances && binding.kind === 'class' && usesForwardRef(binding);
    if (isCopied && !cell.keepsShell) {
      instance = Object.assign(peek(cell) as object, instance);
    } else if (cell.shell) Object.assign(cell.shell, instance);
    if (!cell.keepsShell) cell.value = this.#wrap(cell.binding, instance);
    cell.real = cell.keepsShell ? cell.shell : instance;
    cell.state = 'ready';
    cell.inputs = cell.done = undefined;
    if (!cell.context) this.instances.lasting.push(cell);
    const { listeners } = this.instances;
    for (let index = 0; index < listeners.length; index++) listeners[index]!(cell);
    return undefined;
  }

  /** An error is rethrown as it is, unless it comes from a library that was given a double in place of its root. */
  #fail(binding: Binding, error: unknown): never {
    const problem = failedOnDouble(this.plan, binding, error);
    throw problem ? graphError(this.plan.settings.subject, [problem]) : error;
  }

  #isPreviewed({ module }: Binding): boolean {
    return this.options.preview?.(module) === false;
  }

  #wrap(binding: Binding, instance: unknown): unknown {
    const { wrap, kind, role } = binding;
    const { decorate } = this.options;
    if (this.#isPreviewed(binding)) return instance;
    this.instances.prepare?.(binding, instance);
    const value = decorate && kind !== 'alias' && role !== 'builtin' ? decorate(instance) : instance;
    return wrap ? wrap(value) : value;
  }
}

/** A transient instance belongs to the first consumer above it that is not transient. */
function firstNonTransient(cell: Cell): Cell {
  let owner = cell;
  while (owner.binding.scope === Scope.TRANSIENT && owner.inquirer) owner = owner.inquirer;
  return owner;
}
