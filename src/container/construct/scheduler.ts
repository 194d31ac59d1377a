import type { Checked } from '../../graph/check/check';
import { Diagnosis } from '../../graph/check/diagnosis';
import type { PlanHolder } from '../../graph/plan-holder';
import { type Binding, isSingleton, takesEarly } from '../../graph/plan/binding';
import { type Steps, letPromisesSettle } from '../../graph/steps';
import { ignore } from '../../host/ignore';
import { graphError } from '../../errors/errors';
import { Scope } from '../../metadata/types';
import { type Cell, resetCell, shellOf } from './cell';
import type { Instances } from './instances';
import type { Instantiator } from './instantiator';
import { dropOptional, forgetHalfBuilt, mayBeDropped } from './recovery';

type Waits = Promise<void>[];

/** Decides when each instance is built. Nothing here recurses on the graph, or awaits before a factory does. */
export class Scheduler {
  /** Set when the build has failed: what was waiting for its dependencies is no longer built. */
  stopped = false;
  /** How many builds are on the call stack. */
  depth = 0;

  /** @param pauses Whether pending promises settle between a provider and its consumers, as they do in Nest. */
  constructor(
    private readonly container: PlanHolder,
    private readonly instances: Instances,
    private readonly instantiator: Instantiator,
    private readonly pauses: boolean,
  ) {}

  /**
   * Builds the singletons level by level. Code relies on that order,
   * which is Nest's: `ConfigModule` loads its files in a provider that nothing injects.
   */
  *build(levels: Checked['levels']): Steps {
    const waits: Waits = [];
    const later: Binding[] = [];
    const hosts: Binding[] = [];
    const visit = (binding: Binding): void => {
      if (!isSingleton(binding)) return;
      if (binding.enhancers.length > 0) hosts.push(binding);
      if (binding.role === 'controller' || binding.role === 'enhancer') later.push(binding);
      else this.#buildInTurn(this.instances.cellFor(binding), waits);
    };
    for (const level of levels) {
      const built = this.instances.lasting.length;
      level?.forEach(visit);
      const ranCode = level?.[0]?.level !== 0 && (built < this.instances.lasting.length || waits.length > 0);
      if (ranCode && this.pauses) yield letPromisesSettle('betweenSteps');
      if (this.stopped) return;
    }
    if (waits.length > 0) yield Promise.all(waits.splice(0));
    if (this.stopped) return;
    for (const binding of later)
      if (binding.role === 'enhancer') this.start(this.instances.cellFor(binding), waits, true);
    for (const binding of later) this.start(this.instances.cellFor(binding), waits, true);
    for (const host of hosts) {
      for (const enhancer of host.enhancers)
        this.start(this.instances.cellFor(enhancer, undefined, this.instances.cellFor(host)), waits, true);
    }
    if (waits.length > 0) yield Promise.all(waits);
  }

  /**
   * Builds a cell and what it needs, as far as that goes without waiting; what is left is added to `waits`.
   * Gives up, leaving the cell new, if it needs something whose constructor or factory is running now.
   * @param mayPause Whether the caller will wait, so that promises may settle between a scoped provider and its consumer.
   */
  start(root: Cell, waits: Waits, mayPause = false): void {
    if (root.state === 'pending') waits.push(root.done!);
    if (root.state !== 'new') return;
    const pauses = mayPause && this.pauses;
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
          dropOptional(stack, error);
        }
      }
      for (const partner of partners) this.start(partner, own, mayPause);
    } catch (error) {
      forgetHalfBuilt(started);
      throw error;
    } finally {
      this.depth--;
      for (const cell of stack) resetCell(cell);
    }
    // The root's promise covers its dependencies, except those in a forwardRef cycle that it was given unbuilt.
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
      (target) => target && this.instances.cellFor(target, cell.context, cell),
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
        inputs[index] = { ...input, state: 'ready', value: shell, real: shell };
        this.instances.lasting.push(inputs[index]);
      } else if (!takesEarly(binding, index)) {
        if (input.state !== 'pending') return input;
        // A singleton in the same cycle is built by build(), at its own level.
      } else if (!isSingleton(input.binding)) partners.push(input);
    }
    return undefined;
  }

  /** Level by level, nearly every singleton finds its dependencies built, and needs no walk. */
  #buildInTurn(cell: Cell, waits: Waits): void {
    const { targets, generation } = cell.binding;
    const values = new Array<unknown>(targets.length);
    for (let index = 0; index < targets.length; index++) {
      const input =
        targets[index]?.generation === generation ? this.instances.singletons[targets[index]!.id] : undefined;
      if (input?.state !== 'ready') return this.start(cell, waits, true);
      values[index] = input.value;
    }
    if (cell.state !== 'new') return this.start(cell, waits, true);
    cell.state = 'open';
    this.depth++;
    try {
      this.#await(cell, this.instantiator.construct(cell, values));
      if (cell.done) waits.push(cell.done);
    } finally {
      this.depth--;
      if (cell.state === 'open') resetCell(cell);
    }
  }

  /** `check` lets a scoped provider lack a dependency. The error comes when that provider is built. */
  #missingProvider(binding: Binding): Error {
    const { plan } = this.container;
    return graphError(plan.settings.subject, [new Diagnosis(plan).ofNeed(binding, binding.module, binding.missing!)]);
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
      const drop = (): void => {
        inputs[index] = undefined;
      };
      blockers.push(mayBeDropped(cell, index) ? input.done!.catch(drop) : input.done!);
    }
    const construct = (): Promise<void> | undefined =>
      this.instantiator.construct(
        cell,
        inputs.map((input, index) => this.instantiator.valueFor(cell, input, index)),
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
    done.catch(cell.context ? () => resetCell(cell) : ignore);
  }
}
