import { messageOf } from '../../errors/names';
import type { AnyFunction } from '../../host/predicates';
import { writersOf } from '../jest/adapter/sandbox';
import { wrap } from '../../host/patching';
import { type Timer, isPending, now, realProcess } from './activity';

const { AsyncResource, createHook, executionAsyncResource } = process.getBuiltinModule('node:async_hooks');
const { clearTimeout, setImmediate, setInterval } = process.getBuiltinModule('node:timers');
const { isPromise } = process.getBuiltinModule('node:util').types;

/** How long the work that closing has left behind, such as a request that nobody awaits, is kept in quarantine. */
const AFTERMATH_MS = 30_000;

/** A socket or a child process. */
interface Handle {
  readonly _handle?: object | null;
  readonly destroyed?: boolean;
  readonly writableEnded?: boolean;
  readonly killed?: boolean;
}

/**
 * Runs closing hooks so that what they cause cannot end the process, fail the run or print. Closing has caused the
 * callbacks of what it started or closed, and all that runs in the same turn of the event loop. The rest is the spec's.
 */
export class Quarantine {
  /** The async resources that closing has started or closed, and the promises that it has settled. */
  readonly #caused = new WeakSet<object>();
  readonly #timers = new Set<NodeJS.Timeout>();
  /** What was open before closing began and still is, with the resource that its callbacks run in. */
  readonly #open = new Map((realProcess._getActiveHandles() as Handle[]).map((it) => [it, it._handle]));
  readonly #undo: (() => void)[] = [];
  #isOwnTurn = false;
  #wasInside = false;
  #exitCode = realProcess.exitCode;

  /**
   * @param runnersConsole The one that the spec file was given, and may since have replaced.
   * @param note Is told what was kept from the run.
   * @param onSwitch Is told when the running code changes from the spec's to closing's, or back.
   */
  constructor(
    runnersConsole: Console,
    note: (what: string) => void,
    private onSwitch?: (isClosing: boolean) => void,
  ) {
    for (const owner of new Set([process, realProcess])) {
      for (const name of ['exit', 'abort']) this.#hold(owner, name, () => note(`called process.${name}().`));
      this.#hold(owner, 'kill', undefined, (pid) => this.#isInside() && [realProcess.pid, 0].includes(pid as number));
    }
    const isOwnError: AnyFunction = (event, _error, promise) =>
      event === 'unhandledRejection'
        ? this.#caused.has(promise as object)
        : event === 'uncaughtException' && this.#isInside();
    this.#hold(
      realProcess,
      'emit',
      (_event, error) => note(`started work that threw: ${messageOf(error)}`),
      isOwnError,
    );
    for (const it of new Set([runnersConsole, console])) for (const name of writersOf(it)) this.#hold(it, name);
    const callBack: AnyFunction = (...args) => (args.find((it) => typeof it === 'function') as () => void)?.();
    for (const stream of [realProcess.stdout, realProcess.stderr]) this.#hold(stream, 'write', callBack);
    this.#trace();
  }

  /** Whether closing has started this timer, and so will stop it. */
  owns(timer: Timer): boolean {
    return this.#caused.has(timer);
  }

  /** The work gets a turn of its own, and so does the caller afterwards. */
  run(work: () => Promise<unknown>): Promise<void> {
    return new Promise((resolve) => {
      const leave = (): boolean => this.#caused.delete(setImmediate(resolve));
      this.#caused.add(setImmediate(() => void work().then(leave, leave)));
    });
  }

  /** Stops the timers that closing has left. Tracing slows every promise, so it goes on only while work may be left. */
  end(): void {
    this.onSwitch = undefined;
    const until = now() + AFTERMATH_MS;
    const sweep = (): void => {
      // A timer that holds no reference may be one of Node's own, which later spec files rely on.
      for (const timer of this.#timers) if (timer.hasRef()) clearTimeout(timer);
      if (now() < until && this.#hasWorkLeft()) return;
      clearTimeout(watch);
      for (const timer of this.#timers) clearTimeout(timer);
      for (const undo of this.#undo) undo();
    };
    const watch = setInterval(sweep, 250).unref();
    sweep();
  }

  #trace(): void {
    const noteCaused = (resource: object): void => {
      if (this.#isInside()) this.#caused.add(resource);
    };
    const tracer = createHook({
      init: (_id, type, _trigger, resource): void => {
        noteCaused(resource);
        if (type === 'Timeout' && this.#isInside()) this.#timers.add(resource as NodeJS.Timeout);
      },
      before: (): void => {
        const resource = executionAsyncResource();
        const isTick = 'callback' in resource && 'args' in resource;
        if (!(isTick || isPromise(resource) || resource instanceof AsyncResource)) {
          // A new turn begins, and the one before may have closed this very socket.
          this.#switchTo(false);
          this.#isOwnTurn = this.#caused.has(resource);
        }
        this.#switchTo(this.#isInside());
      },
      after: (): void => this.#switchTo(this.#isOwnTurn),
    }).enable();
    const stopSettled = process.getBuiltinModule('node:v8').promiseHooks.onSettled(noteCaused) as () => void;
    this.#undo.push(() => tracer.disable(), stopSettled);
  }

  #switchTo(isInside: boolean): void {
    if (isInside === this.#wasInside) return;
    this.#wasInside = isInside;
    for (const [handle, resource] of this.#open) {
      if (!(handle.destroyed || handle.writableEnded || handle.killed)) continue;
      this.#open.delete(handle);
      if (resource && !isInside) this.#caused.add(resource);
    }
    if (isInside) this.#exitCode = realProcess.exitCode;
    else realProcess.exitCode = this.#exitCode;
    this.onSwitch?.(isInside);
  }

  #hasWorkLeft(): boolean {
    const handles = (realProcess._getActiveHandles() as Handle[]).map((it) => it._handle ?? it);
    const active = [...handles, ...realProcess._getActiveRequests()];
    return [...this.#timers].some(isPending) || active.some((it) => this.#caused.has(it));
  }

  #isInside(): boolean {
    return this.#isOwnTurn || this.#caused.has(executionAsyncResource());
  }

  /** Has the calls of a method that closing causes go to `instead`. */
  #hold(owner: object, name: string, instead?: AnyFunction, applies: AnyFunction = () => this.#isInside()): void {
    const methods = owner as Record<string, AnyFunction>;
    if (typeof methods[name] !== 'function') return;
    this.#undo.push(
      wrap(methods, name, (original, args) => {
        if (!applies(...args)) return original(...args);
        instead?.(...args);
        return true;
      }),
    );
  }
}
