import { type Binding, isSingleton, takesEarly, usesForwardRef } from '../../graph/plan/binding';
import type { Checked } from '../../graph/check/check';
import { Diagnosis } from '../../graph/check/diagnosis';
import type { PlanHolder } from '../../graph/plan-holder';
import type { ModuleNode } from '../../graph/plan/module';
import { type Steps, ignore, letPromisesSettle } from '../../graph/steps';
import { graphError } from '../../metadata/errors/errors';
import { INQUIRER, REQUEST } from '../../metadata/tokens';
import { type ContextId, Scope } from '../../metadata/types';
import { isPromise, isThenable } from '../../metadata/predicates';
import { type Cell, createCell, make, peek, shellOf } from './cell';

/** Another injector that builds scoped instances of the same bindings, under the same context ids. */
export interface Peer {
  /** Fills a new cell if the peer has, or is building, its instance. */
  adopt(cell: Cell, context: ContextId): void;
  /** Hands over an instance that was set from outside. */
  receive(cell: Cell, context: ContextId): void;
}

export interface BuildOptions {
  /** Applied to every instance. */
  readonly decorate?: (instance: unknown) => unknown;
  /** Set for a preview, which runs no constructor or factory but in the modules that this allows. */
  readonly preview?: (module: ModuleNode) => boolean;
  /** Lets promises settle between a provider and its consumers, as Nest does. A caller that cannot wait leaves it off. */
  readonly pauses?: boolean;
}

type Waits = Promise<void>[];

/** Builds and holds the instances of one plan. Nothing here recurses, or awaits before a factory does. */
export class Instances {
  /** What lives as long as the container, in order of creation. */
  readonly lasting: Cell[] = [];
  readonly listeners: ((cell: Cell) => void)[] = [];
  /** Cells whose own factory has not answered. */
  readonly awaited = new Set<Cell>();
  peer: Peer | undefined;
  /** Set when the build has failed: what was waiting for its dependencies is no longer built. */
  stopped = false;
  /** How many builds are on the call stack. */
  depth = 0;

  readonly #generation: number;
  readonly #rawValues: boolean;
  readonly #singletons: (Cell | undefined)[] = [];
  readonly #contexts = new WeakMap<ContextId, Map<Binding, Cell>>();

  constructor(
    private readonly container: PlanHolder,
    private readonly options: BuildOptions,
    private readonly makeService: (binding: Binding) => unknown,
    private readonly parent: Instances | undefined,
  ) {
    this.#generation = container.plan.generation;
    this.#rawValues = container.plan.settings.rawValues ?? false;
  }

  /**
   * Builds the singletons level by level. Code relies on that order,
   * which is Nest's: `ConfigModule` loads its files in a provider that nothing injects.
   */
  *build(levels: Checked['levels']): Steps {
    const waits: Waits = [];
    const later: Binding[] = [];
    const hosts: Binding[] = [];
    for (const level of levels) {
      const built = this.lasting.length;
      for (const binding of level ?? []) {
        if (!isSingleton(binding)) continue;
        if (binding.enhancers.length > 0) hosts.push(binding);
        if (binding.role === 'controller' || binding.role === 'enhancer') later.push(binding);
        else this.#buildInTurn(this.cellFor(binding), waits);
      }
      const ranCode = level?.[0]?.level !== 0 && (built < this.lasting.length || waits.length > 0);
      if (ranCode && this.options.pauses) yield letPromisesSettle('betweenSteps');
      if (this.stopped) return;
    }
    if (waits.length > 0) yield Promise.all(waits.splice(0));
    if (this.stopped) return;
    for (const binding of later) if (binding.role === 'enhancer') this.start(this.cellFor(binding), waits, true);
    for (const binding of later) this.start(this.cellFor(binding), waits, true);
    for (const host of hosts) {
      for (const enhancer of host.enhancers)
        this.start(this.cellFor(enhancer, undefined, this.cellFor(host)), waits, true);
    }
    if (waits.length > 0) yield Promise.all(waits);
  }

  /** The cell that `consumer` gets for a binding; with no consumer, the one that `resolve` gives. */
  cellFor(binding: Binding, context?: ContextId, consumer?: Cell): Cell {
    if (binding.scope === Scope.TRANSIENT && consumer) {
      const isShared = this.container.plan.rules.sharesNestedTransients && consumer.binding.scope === Scope.TRANSIENT;
      return transientFor(binding, context, consumer, (isShared && consumer.inquirer) || consumer);
    }
    if (binding.generation < this.#generation) return this.parent!.cellFor(binding, context, consumer);
    if (!context || isSingleton(binding)) return (this.#singletons[binding.id] ??= createCell(binding));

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
    if (binding.generation < this.#generation) return this.parent!.provide(binding, context, value);
    const cell = this.#store({ ...createCell(binding, context), state: 'ready', value }, context);
    this.peer?.receive(cell, context);
  }

  /**
   * Builds a cell and what it needs, as far as that goes without waiting; what is left is added to `waits`.
   * Gives up, leaving the cell new, if it needs something whose constructor or factory is running now.
   * @param mayPause Whether the caller will wait, so that promises may settle between a scoped provider and its consumer.
   */
  start(root: Cell, waits: Waits, mayPause = false): void {
    if (root.state === 'pending') waits.push(root.done!);
    if (root.state !== 'new') return;
    const pauses = mayPause && this.options.pauses === true;
    const stack = [root];
    const started: Cell[] = [];
    const partners: Cell[] = [];
    const own: Waits = [];
    this.depth++;
    try {
      for (let cell = stack.at(-1); cell; cell = stack.at(-1)) {
        try {
          const input = this.#advance(cell, partners);
          if (input?.state === 'open') return;
          if (input) stack.push(input);
          else {
            this.#complete(cell, pauses);
            started.push(stack.pop()!);
          }
        } catch (error) {
          if (!dropOptional(stack)) throw error;
        }
      }
      for (const partner of partners) this.start(partner, own, mayPause);
    } catch (error) {
      forgetHalfBuilt(started);
      throw error;
    } finally {
      this.depth--;
      for (const cell of stack) reset(cell);
    }
    // The root waits for all that it needs, so only the partners that it took early are left to wait for.
    const last = [root, ...partners].flatMap(({ done }) => done ?? []);
    if (last.length === 0) return;
    const all = Promise.all([...last, ...own]).then(ignore);
    all.catch(() => forgetHalfBuilt(started));
    waits.push(all);
  }

  /** The next dependency of a cell that is not built yet. */
  #advance(cell: Cell, partners: Cell[]): Cell | undefined {
    const { binding } = cell;
    if (binding.missing) throw this.#missingProvider(binding);
    cell.state = 'open';
    const inputs = (cell.inputs ??= binding.targets.map(
      (target) => target && this.cellFor(target, cell.context, cell),
    ));
    while (cell.nextInput < inputs.length) {
      const index = cell.nextInput++;
      const input = inputs[index];
      if (!input || input.state === 'ready') continue;
      const isNestedProperty =
        !cell.context &&
        binding.scope === Scope.TRANSIENT &&
        input.binding.scope === Scope.TRANSIENT &&
        typeof binding.needs[index]!.key !== 'number';
      if (isNestedProperty && this.container.plan.rules.skipsNestedTransientProperties) {
        // It gets its hooks all the same.
        const shell = shellOf(input.binding);
        this.lasting.push((inputs[index] = { ...input, state: 'ready', value: shell, real: shell }));
      } else if (!takesEarly(binding, index)) {
        if (input.state !== 'pending') return input;
        // A singleton partner has its own turn in build().
      } else if (!isSingleton(input.binding)) partners.push(input);
    }
    return undefined;
  }

  /** Level by level, nearly every singleton finds its dependencies built, and needs no walk. */
  #buildInTurn(cell: Cell, waits: Waits): void {
    const { targets, generation } = cell.binding;
    const values = new Array<unknown>(targets.length);
    for (let index = 0; index < targets.length; index++) {
      const input = targets[index]?.generation === generation ? this.#singletons[targets[index]!.id] : undefined;
      if (input?.state !== 'ready') return this.start(cell, waits, true);
      values[index] = input.value;
    }
    if (cell.state !== 'new') return this.start(cell, waits, true);
    cell.state = 'open';
    this.depth++;
    try {
      this.#await(cell, this.#construct(cell, values));
      if (cell.done) waits.push(cell.done);
    } finally {
      this.depth--;
      if (cell.state === 'open') reset(cell);
    }
  }

  /** The one problem that `check` lets wait until the binding is built. */
  #missingProvider(binding: Binding): Error {
    const { plan } = this.container;
    return graphError(plan.settings.subject, [new Diagnosis(plan).ofNeed(binding, binding.module, binding.missing!)]);
  }

  #store(cell: Cell, context: ContextId): Cell {
    const cells = this.#contexts.get(context) ?? new Map<Binding, Cell>();
    this.#contexts.set(context, cells.set(cell.binding, cell));
    return cell;
  }

  #complete(cell: Cell, pauses: boolean): void {
    const { binding } = cell;
    const inputs = cell.inputs!;
    const blockers: Waits = [];
    let isAfterScoped = false;
    for (const [index, input] of inputs.entries()) {
      if (!input || takesEarly(binding, index)) continue;
      isAfterScoped ||= input.binding.role !== 'builtin' && !isSingleton(input.binding);
      if (input.state !== 'pending') continue;
      blockers.push(
        mayBeDropped(cell, index) ? input.done!.catch(() => void (inputs[index] = undefined)) : input.done!,
      );
    }
    const construct = (): Promise<void> | undefined =>
      this.#construct(
        cell,
        inputs.map((input, index) => this.#valueFor(cell, input, index)),
      );
    if (blockers.length === 0 && !(pauses && isAfterScoped)) return this.#await(cell, construct());
    const ready = Promise.all(blockers).then(() => (pauses ? letPromisesSettle('betweenSteps') : undefined));
    this.#await(
      cell,
      ready.then(() => (this.stopped ? undefined : construct())),
    );
  }

  #await(cell: Cell, done: Promise<void> | undefined): void {
    if (!done) return;
    cell.state = 'pending';
    cell.done = done;
    // Whoever waits for it gets the error. A scoped one can then be tried again.
    done.catch(() => cell.context && reset(cell));
  }

  #construct(cell: Cell, values: unknown[]): Promise<void> | undefined {
    const { binding } = cell;
    if (this.#isPreviewed(binding) && binding.kind !== 'value' && binding.role !== 'builtin') {
      return this.#accept(cell, shellOf(binding) ?? null);
    }
    const { kind } = binding;

    const result = kind === 'service' ? this.makeService(binding) : make(binding, values, this.#rawValues);
    const isAsync = kind === 'factory' ? isThenable(result) : kind === 'value' && isPromise(result);
    if (!isAsync || this.#rawValues) return this.#accept(cell, result);

    this.awaited.add(cell);
    return Promise.resolve(result)
      .then((value) => this.#accept(cell, value))
      .finally(() => this.awaited.delete(cell));
  }

  #valueFor(consumer: Cell, input: Cell | undefined, index: number): unknown {
    if (!input) return undefined;
    const { role, token, origin } = input.binding;
    if (role === 'builtin' && origin === 'real') {
      if (token === INQUIRER) return consumer.inquirer && peek(ownerOf(consumer.inquirer));
      const { binding, context } = ownerOf(consumer);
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
    if (
      !cell.keepsShell &&
      binding.kind === 'class' &&
      usesForwardRef(binding) &&
      this.container.plan.rules.copiesForwardRefInstances
    ) {
      instance = Object.assign(peek(cell) as object, instance);
    } else if (cell.shell) Object.assign(cell.shell, instance);
    if (!cell.keepsShell) cell.value = this.#wrap(cell.binding, instance);
    cell.real = cell.keepsShell ? cell.shell : instance;
    cell.state = 'ready';
    cell.inputs = cell.done = undefined;
    if (!cell.context) this.lasting.push(cell);
    for (const listener of this.listeners) listener(cell);
    return undefined;
  }

  #isPreviewed({ module }: Binding): boolean {
    return this.options.preview?.(module) === false;
  }

  #wrap(binding: Binding, instance: unknown): unknown {
    const { wrap, kind, role } = binding;
    const { decorate } = this.options;
    if (this.#isPreviewed(binding)) return instance;
    const value = decorate && kind !== 'alias' && role !== 'builtin' ? decorate(instance) : instance;
    return wrap ? wrap(value) : value;
  }
}

function reset(cell: Cell): void {
  if (cell.state === 'ready') return;
  cell.state = 'new';
  cell.nextInput = 0;
  cell.inputs = cell.done = undefined;
}

/** As in Nest, an optional transient that fails to be built at the start is `undefined` to its consumer. */
function mayBeDropped({ binding, context }: Cell, index: number): boolean {
  return !context && binding.needs[index]!.optional && binding.targets[index]!.scope === Scope.TRANSIENT;
}

/** Unwinds the stack to the nearest consumer that can do without what has failed, if there is one. */
function dropOptional(stack: Cell[]): boolean {
  for (let at = stack.length - 2; at >= 0 && stack[at + 1]!.binding.scope === Scope.TRANSIENT; at--) {
    const consumer = stack[at]!;
    if (!mayBeDropped(consumer, consumer.nextInput - 1)) continue;
    consumer.inputs![consumer.nextInput - 1] = undefined;
    for (const cell of stack.splice(at + 1)) reset(cell);
    return true;
  }
  return false;
}

/** A scoped instance whose partner in a cycle failed holds an empty object. It is built anew at the next try. */
function forgetHalfBuilt(cells: readonly Cell[]): void {
  const first = cells.findIndex(({ context, binding }) => context && binding.cycle);
  for (const cell of first < 0 ? [] : cells.slice(first)) {
    if (cell.context) Object.assign(cell, createCell(cell.binding, cell.context, cell.inquirer));
  }
}

function homeOf({ token, scope, neverDurable }: Binding, context: ContextId): ContextId {
  return context.getParent?.({ token, isTreeDurable: !neverDurable && scope !== Scope.TRANSIENT }) ?? context;
}

/** A transient instance belongs to the first consumer above it that is not transient. */
function ownerOf(cell: Cell): Cell {
  let owner = cell;
  while (owner.binding.scope === Scope.TRANSIENT && owner.inquirer) owner = owner.inquirer;
  return owner;
}

function transientFor(binding: Binding, context: ContextId | undefined, consumer: Cell, holder: Cell): Cell {
  // Transient providers in a cycle would otherwise unfold without end.
  for (let above: Cell | undefined = consumer; binding.cycle && above; above = above.inquirer) {
    if (above.binding === binding) return above;
  }
  const cells = (holder.transients ??= new Map<Binding, Cell>());
  const cell = cells.get(binding) ?? createCell(binding, context, consumer);
  cells.set(binding, cell);
  return cell;
}
