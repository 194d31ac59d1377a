import { type Binding, isSingleton } from '../../graph/plan/binding';
import type { Plan } from '../../graph/plan/plan';
import { getOrMake } from '../../host/get-or-make';
import { type ContextId, Scope } from '../../metadata/types';
import { type Cell, createCell } from './cell';

/** Another injector that builds scoped instances of the same bindings, under the same context ids. */
export interface Peer {
  /** Fills a new cell if the peer has, or is building, its instance. */
  adopt(cell: Cell, context: ContextId): void;
  /** Hands over an instance that was set from outside. */
  receive(cell: Cell, context: ContextId): void;
  /** What a library has put in the place of a singleton, in the peer's container. */
  replacementOf(binding: Binding): { readonly instance: unknown } | undefined;
}

/** Holds the instances of one container, and knows which one a consumer gets under each scope. It builds nothing. */
export class Instances {
  /** What lives as long as the container, in order of creation. */
  readonly lasting: Cell[] = [];
  /** Called with each cell whose instance has just been built. */
  readonly listeners: ((cell: Cell) => void)[] = [];
  /** By binding id. */
  readonly singletons: (Cell | undefined)[];
  peer: Peer | undefined;
  /** Is shown each new instance before anything else is, whichever injector has built it. */
  prepare: ((binding: Binding, instance: unknown) => void) | undefined;

  readonly #contexts = new WeakMap<ContextId, Map<Binding, Cell>>();

  constructor(
    private readonly plan: Plan,
    private readonly parent: Instances | undefined,
  ) {
    this.singletons = new Array<Cell | undefined>(plan.parts.bindings.length);
  }

  /** The cell that `consumer` gets for a binding; with no consumer, the one that `resolve` gives. */
  cellFor(binding: Binding, context?: ContextId, consumer?: Cell): Cell {
    if (binding.scope === Scope.TRANSIENT && consumer) {
      const isShared = this.plan.rules.sharesNestedTransients && consumer.binding.scope === Scope.TRANSIENT;
      return transientFor(binding, context, consumer, (isShared && consumer.inquirer) || consumer);
    }
    if (binding.generation < this.plan.generation) return this.parent!.cellFor(binding, context, consumer);
    if (!context || isSingleton(binding)) return (this.singletons[binding.id] ??= createCell(binding));

    // A strategy may move a durable provider into a context that outlives the request.
    const home = homeOf(binding, context);
    let cell = this.existing(binding, home);
    if (!cell) {
      cell = this.#store(createCell(binding, context, consumer), home);
      this.peer?.adopt(cell, home);
    }
    return cell;
  }

  existing(binding: Binding, context: ContextId): Cell | undefined {
    return this.#contexts.get(context)?.get(binding);
  }

  /** Sets the instance of a request-scoped binding from outside. */
  provide(binding: Binding, context: ContextId, value: unknown): void {
    if (binding.generation < this.plan.generation) return this.parent!.provide(binding, context, value);
    const cell = this.#store({ ...createCell(binding, context), state: 'ready', value }, context);
    this.peer?.receive(cell, context);
  }

  #store(cell: Cell, context: ContextId): Cell {
    getOrMake(this.#contexts, context, () => new Map()).set(cell.binding, cell);
    return cell;
  }
}

/** The context that holds a binding's instance. */
export function homeOf({ token, scope, neverDurable }: Binding, context: ContextId): ContextId {
  return context.getParent?.({ token, isTreeDurable: !neverDurable && scope !== Scope.TRANSIENT }) ?? context;
}

function transientFor(binding: Binding, context: ContextId | undefined, consumer: Cell, holder: Cell): Cell {
  // Transient providers in a cycle would otherwise unfold without end.
  for (let above: Cell | undefined = consumer; binding.cycle && above; above = above.inquirer) {
    if (above.binding === binding) return above;
  }
  holder.transients ??= new Map();
  return getOrMake(holder.transients, binding, () => createCell(binding, context, consumer));
}
