import { messageOf } from '../../metadata/errors/names';
import type { AnyFunction, Fields } from '../../metadata/predicates';
import { LateWork, type MarkLate } from './late-work';
import { isPending, realProcess, scheduler } from './real-process';

const { AsyncResource, createHook, executionAsyncResource } = process.getBuiltinModule('node:async_hooks');
const { clearTimeout, setInterval } = process.getBuiltinModule('node:timers');

/** How long the work that closing has left behind, such as a request that nobody awaits, is kept in quarantine. */
const AFTERMATH_MS = 30_000;

/** Runs closing hooks so that neither they nor the work that they start can end the process, fail the run or print. */
export class Quarantine {
  /** The async resources that closing has started, at any remove. */
  readonly #started = new WeakSet<object>();
  readonly #timers = new Set<NodeJS.Timeout>();
  readonly #undo: (() => void)[] = [];
  readonly #lateWork: LateWork | undefined;
  #exitCode = realProcess.exitCode;
  #isClosing = true;
  readonly #tracker = createHook({
    init: (_id, type, _trigger, resource): void => {
      if (!this.#isInside()) return;
      this.#started.add(resource);
      if (type === 'Timeout') this.#timers.add(resource as NodeJS.Timeout);
    },
  });

  /**
   * @param runnersConsole The one that the spec file was given, and may since have replaced.
   * @param note Is told what was kept from the run.
   * @param markLate Without it, the spec's own late work is kept from the run too.
   */
  constructor(runnersConsole: Console, note: (what: string) => void, markLate?: MarkLate) {
    const isCaused = (): boolean => this.#isCausedByClosing();
    // A loop that a hook has stopped goes on from a timer of the spec's, and must not end the run as a success.
    const exits = (code: unknown): boolean => isCaused() || (this.#isClosing && !code);
    for (const owner of new Set([process, realProcess])) {
      for (const name of ['exit', 'abort']) this.#hold(owner, name, exits, () => note(`called process.${name}().`));
      this.#hold(owner, 'kill', (pid) => isCaused() && [realProcess.pid, 0].includes(pid as number));
    }
    const isUncaught = (event: unknown): boolean => event === 'uncaughtException' || event === 'unhandledRejection';
    this.#hold(
      realProcess,
      'emit',
      (event) => isUncaught(event) && isCaused(),
      (_event, error) => note(`started work that threw: ${messageOf(error)}`),
    );
    // Every method of Jest's console ends in `_log`, which fails the run once a spec file has ended.
    for (const it of new Set([runnersConsole, console])) {
      const methods = '_log' in it ? ['_log', '_logError'] : Object.keys(it).filter((name) => name !== 'Console');
      for (const name of methods) this.#hold(it, name, isCaused);
    }
    for (const stream of [realProcess.stdout, realProcess.stderr]) {
      const callBack = (...args: unknown[]): unknown => (args.find((it) => typeof it === 'function') as () => void)?.();
      this.#hold(stream, 'write', () => this.#isInside(), callBack);
    }
    this.#tracker.enable();
    if (!markLate) return;
    const isInside = (): boolean => this.#isInside();
    this.#lateWork = new LateWork(isInside, (isLate) => {
      // Jest sets the exit code for a late log, and that has to last.
      if (isLate) realProcess.exitCode = this.#exitCode;
      else this.#exitCode = realProcess.exitCode;
      markLate(isLate);
    });
  }

  /** Whether closing has started this timer, and so will stop it. */
  owns(timer: NodeJS.Timeout): boolean {
    return this.#timers.has(timer);
  }

  run<T>(work: () => Promise<T>): Promise<T> {
    const scope = new AsyncResource('nestbox');
    this.#started.add(scope);
    return scope.runInAsyncScope(work);
  }

  /** Stops the timers that closing has left. Tracking slows every promise, so it goes on only while work may be left. */
  async end(): Promise<void> {
    // Node reports a rejection that nobody handled only once the microtasks have run.
    await scheduler.yield();
    this.#isClosing = false;
    this.#lateWork?.stop();
    realProcess.exitCode = this.#exitCode;
    const until = realProcess.uptime() + AFTERMATH_MS / 1000;
    const isOver = (): boolean => {
      // A timer that holds no reference may be one of Node's own, which later spec files rely on.
      for (const timer of this.#timers) if (timer.hasRef()) clearTimeout(timer);
      if (realProcess.uptime() < until && this.#hasWorkLeft()) return false;
      for (const timer of this.#timers) clearTimeout(timer);
      this.#tracker.disable();
      for (const undo of this.#undo) undo();
      return true;
    };
    if (isOver()) return;
    const watch = setInterval(() => isOver() && clearTimeout(watch), 250).unref();
  }

  #hasWorkLeft(): boolean {
    const handles = realProcess._getActiveHandles().map((it) => (it as { _handle?: object })._handle ?? it);
    const active = [...handles, ...realProcess._getActiveRequests()];
    return [...this.#timers].some(isPending) || active.some((it) => this.#started.has(it));
  }

  #isInside(): boolean {
    return this.#started.has(executionAsyncResource());
  }

  /** Closing also fires listeners that were added before. */
  #isCausedByClosing(): boolean {
    return this.#isInside() || (this.#isClosing && !this.#lateWork?.isRunning);
  }

  /** Has the calls of a method that `applies` to go to `instead`. */
  #hold(owner: object, name: string, applies: AnyFunction, instead?: AnyFunction): void {
    const methods = owner as Fields;
    const original = methods[name];
    if (typeof original !== 'function') return;
    const isOwn = Object.hasOwn(owner, name);
    const held = function (this: unknown, ...args: unknown[]): unknown {
      return applies(...args) ? (instead?.(...args), true) : Reflect.apply(original, this, args);
    };
    Reflect.set(owner, name, held);
    this.#undo.push(() => methods[name] === held && (isOwn ? (methods[name] = original) : delete methods[name]));
  }
}
