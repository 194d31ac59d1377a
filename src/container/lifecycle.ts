import type { Binding, ModuleNode } from '../graph/model';
import type { Plan } from '../graph/plan';
import { type Steps, ignore, run } from '../graph/steps';
import { type Hook, STOP_HOOKS } from '../metadata/hooks';
import {
  type AnyFunction,
  type Fields,
  hasFields,
  isPromise,
  isThenable,
  labelOf,
  messageOf,
  pushTo,
} from '../metadata/values';
import type { Supervise } from './test-run';

/** An instance that may have hooks. */
export interface Member {
  readonly binding: Pick<Binding, 'token' | 'module' | 'role' | 'kind' | 'level' | 'index'>;
  readonly value: unknown;
  /** What `value` wraps. It gets the hooks that the wrapper lacks. */
  readonly real?: unknown;
}

interface Call {
  readonly binding: Member['binding'];
  readonly instance: Fields;
  /** Given as a value, or by a wrapper. */
  readonly mayBeMock: boolean;
}

const ROLE_ORDER = { controller: 0, enhancer: 1, provider: 2, builtin: 2, module: 3 };

/** Calls hooks in Nest's order, each once per instance however often, and by whomever, it is asked. */
export class Lifecycle {
  /** Set from the first closing hook on. */
  closing = false;
  /** Set when a test runner closes the container: it then runs each closing hook. */
  supervise: Supervise | undefined;
  readonly #called = new Map<Hook, Set<unknown>>();
  readonly #failures: unknown[] = [];
  /** The phase under way, of stopping (`true`) and of starting. */
  readonly #running = new Map<boolean, Promise<unknown>>();

  constructor(
    private readonly plan: Plan,
    private readonly members: () => Iterable<Member>,
  ) {}

  /** A starting hook's error is thrown at once. A closing hook's is kept for {@link throwFailures}. */
  *call(hook: Hook, signal?: string): Steps {
    const stopping = (STOP_HOOKS as readonly Hook[]).includes(hook);
    while (this.#running.has(stopping)) yield this.#running.get(stopping)!;
    if (this.closing && !stopping) return;
    this.closing ||= stopping;
    const result = run(this.#callAll(hook, stopping, hook === 'onModuleDestroy' || !stopping ? [] : [signal]));
    if (!result) return;
    this.#running.set(
      stopping,
      result.catch(ignore).then(() => this.#running.delete(stopping)),
    );
    yield result;
  }

  /** Starts a new life if the last one has ended, as it does for each application that a suite makes of one module. */
  reopen(): void {
    if (!this.closing || this.#running.has(true)) return;
    this.closing = false;
    this.#called.clear();
  }

  /** Runs a step of closing, keeping its error so that the others still run. */
  *attempt(step: () => unknown): Steps {
    try {
      const result = step();
      if (isPromise(result)) yield result;
    } catch (error) {
      this.#failures.push(error);
    }
  }

  throwFailures(): void {
    const errors = this.#failures.splice(0);
    if (errors.length === 1) throw errors[0];
    if (errors.length > 1) {
      throw new AggregateError(
        errors,
        `${errors.length} hooks failed while closing: ${errors.map(messageOf).join('; ')}`,
      );
    }
  }

  *#callAll(hook: Hook, stopping: boolean, args: unknown[]): Steps {
    const called = this.#called.get(hook) ?? new Set();
    this.#called.set(hook, called);
    for (const batch of this.#batches(hook, stopping)) {
      if (this.closing && !stopping) return;
      const waits: Promise<unknown>[] = [];
      const thrown: unknown[] = [];
      for (const { binding, instance, mayBeMock } of batch) {
        if (called.has(instance)) continue;
        called.add(instance);
        const fail = (error: unknown): void => {
          (stopping ? this.#failures : thrown).push(error);
          // A starting hook that failed has not run: the next init() tries it again.
          if (!stopping) called.delete(instance);
        };
        const call = (): unknown => {
          const result = (instance[hook] as AnyFunction)(...args);
          // A catch-all mock answers with itself, and its `then` never calls back.
          return (mayBeMock ? isPromise(result) : isThenable(result)) ? result : undefined;
        };
        try {
          const result =
            stopping && this.supervise ? this.supervise(`${labelOf(binding.token)}.${hook}()`, 'hook', call) : call();
          if (!result) continue;
          const settled = Promise.resolve(result).catch((error: unknown) => {
            fail(error);
            if (!stopping) throw error;
          });
          waits.push(settled);
        } catch (error) {
          fail(error);
        }
      }
      if (thrown.length > 0) {
        void Promise.allSettled(waits);
        throw thrown[0];
      }
      if (waits.length > 0) yield Promise.all(waits);
    }
  }

  /** Module by module, deepest first; in a module level by level; the module's class last. Closing reverses the first two. */
  *#batches(hook: Hook, stopping: boolean): Generator<Call[]> {
    const byModule = new Map<ModuleNode, Call[]>();
    for (const { binding, value, real } of this.members()) {
      const instance = hasHook(value, hook) ? value : real !== value && hasHook(real, hook) ? real : undefined;
      if (!instance || binding.kind === 'alias') continue;
      pushTo(byModule, binding.module, {
        binding,
        instance,
        mayBeMock: binding.kind === 'value' || instance !== (real ?? value),
      });
    }
    if (byModule.size === 0) return;

    const depth = (module: ModuleNode): number => (module.global ? Number.MAX_SAFE_INTEGER : module.distance);
    const modules = [...new Set([...this.plan.modules, ...byModule.keys()])].sort((a, b) => depth(b) - depth(a));
    const turn = ({ binding }: Call): number =>
      binding.role === 'module' ? Number.MAX_SAFE_INTEGER : stopping ? -binding.level : binding.level;
    for (const module of stopping ? modules.reverse() : modules) {
      const calls = (byModule.get(module) ?? []).sort(
        (a, b) =>
          turn(a) - turn(b) ||
          ROLE_ORDER[a.binding.role] - ROLE_ORDER[b.binding.role] ||
          a.binding.index - b.binding.index,
      );
      const batches = new Map<number, Call[]>();
      for (const call of calls) pushTo(batches, turn(call), call);
      yield* batches.values();
    }
  }
}

function hasHook(instance: unknown, hook: Hook): instance is Fields {
  return hasFields(instance) && typeof instance[hook] === 'function';
}
