import { type Steps, run } from '../../graph/steps';
import { getOrMake } from '../../host/get-or-make';
import { ignore } from '../../host/ignore';
import { type Hook, isStopHook } from '../../metadata/hooks';
import { messageOf } from '../../errors/names';
import { type AnyFunction, type Fields, hasFields, isPromise, isThenable } from '../../host/predicates';
import type { Member, Phase } from './hook-order';

interface HookCall {
  readonly member: Member;
  readonly hook: Hook;
  /** Whether the hook's code is on the call stack, and not waiting. */
  isOnStack: boolean;
}

/** Calls each hook once for each instance, however often and by whomever it is asked. */
export class Lifecycle {
  /** Set from the first closing hook on. */
  closing = false;
  readonly #called = new Map<Hook, Set<unknown>>();
  /** The starting hooks that are running now, and those that have used the application. */
  readonly #running = new Set<HookCall>();
  readonly #usedApplication = new Set<HookCall>();
  readonly #failures: unknown[] = [];
  readonly #underWay = new Map<'start' | 'stop', Promise<unknown>>();

  constructor(
    private readonly members: () => Member[],
    private readonly inOrder: (phase: Omit<Phase, 'pauses'>) => Steps,
  ) {}

  /** Whether the starting hooks have been asked for. */
  get hasStarted(): boolean {
    return this.#called.has('onModuleInit');
  }

  /** A starting hook's error is thrown. A closing hook's is kept for {@link throwFailures}, so that the others run. */
  *call(hook: Hook, signal?: string): Steps {
    const direction = isStopHook(hook) ? 'stop' : 'start';
    while (this.#underWay.has(direction)) yield this.#underWay.get(direction)!;
    if (this.closing && direction === 'start') return;
    this.closing ||= direction === 'stop';

    const called = getOrMake(this.#called, hook, () => new Set());
    const members = this.members().filter((member) => member.binding.kind !== 'alias' && isDue(member, hook, called));
    if (members.length === 0) return;
    const args = hook === 'onModuleDestroy' || direction === 'start' ? [] : [signal];
    const result = run(this.inOrder({ hook, members, call: (member) => this.#callOne(member, hook, args, called) }));
    if (!result) return;
    this.#underWay.set(
      direction,
      result.catch(ignore).then(() => this.#underWay.delete(direction)),
    );
    yield result;
  }

  /** Notes which hooks have read the HTTP adapter. @param mayBe Whether a member's awaiting hook can reach it. */
  noteUseOfApplication(mayBe: (member: Member) => boolean): void {
    const running = [...this.#running];
    const onStack = running.filter(({ isOnStack }) => isOnStack);
    for (const call of onStack.length > 0 ? onStack : running.filter(({ member }) => mayBe(member)))
      this.#usedApplication.add(call);
  }

  /**
   * Prepares for a new application. A hook that used the HTTP adapter, as one that adds a route does, runs again for it.
   * After the container has closed they all do: some suites make an application of one module for each test.
   */
  expectApplication(): void {
    for (const { member, hook } of this.#usedApplication) this.#called.get(hook)?.delete(hookOwnerOf(member, hook));
    this.#usedApplication.clear();
    if (!this.closing || this.#underWay.has('stop')) return;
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

  /** Has `close()` reject with an error that came up where nothing could be thrown. */
  failOnClose(error: Error): void {
    this.#failures.push(error);
  }

  throwFailures(): void {
    const errors = this.#failures.splice(0);
    if (errors.length === 1) throw errors[0];
    if (errors.length > 1)
      throw new AggregateError(
        errors,
        `${errors.length} hooks failed while closing: ${errors.map(messageOf).join('; ')}`,
      );
  }

  #callOne(member: Member, hook: Hook, args: unknown[], called: Set<unknown>): Promise<unknown> | undefined {
    const isStopping = isStopHook(hook);
    if (!isDue(member, hook, called) || (this.closing && !isStopping)) return undefined;
    const { binding, value, real = value } = member;
    const instance = hookOwnerOf(member, hook)!;
    called.add(instance);
    const call = (): PromiseLike<unknown> | undefined => {
      const result = (instance[hook] as AnyFunction)(...args);
      // A catch-all mock answers with itself, and its `then` never calls back.
      const mayBeMock = binding.kind === 'value' || instance !== real;
      return isPromise(result) || (!mayBeMock && isThenable(result)) ? result : undefined;
    };

    const fail = (error: unknown): Promise<never> | undefined => {
      if (isStopping) {
        this.#failures.push(error);
        return undefined;
      }
      // A starting hook that failed has not run: the next init() tries it again.
      called.delete(instance);
      return Promise.reject(error as Error);
    };
    const running: HookCall = { member, hook, isOnStack: true };
    if (!isStopping) this.#running.add(running);
    let result: PromiseLike<unknown> | undefined;
    try {
      result = call();
    } catch (error) {
      return fail(error);
    } finally {
      running.isOnStack = false;
      if (!result) this.#running.delete(running);
    }
    if (!result) return undefined;
    return Promise.resolve(result).then(
      () => this.#running.delete(running),
      (error: unknown) => {
        this.#running.delete(running);
        return fail(error);
      },
    );
  }
}

/** The object whose hook is called: what is handed out, or else what that wraps. */
export function hookOwnerOf({ value, real }: Member, hook: Hook): Fields | undefined {
  const hasHook = (instance: unknown): instance is Fields =>
    hasFields(instance) && typeof instance[hook] === 'function';
  return hasHook(value) ? value : real !== value && hasHook(real) ? real : undefined;
}

function isDue(member: Member, hook: Hook, called: Set<unknown>): boolean {
  const owner = hookOwnerOf(member, hook);
  return owner !== undefined && !called.has(owner);
}
