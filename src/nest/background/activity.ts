import { ignore } from '../../host/ignore';
import { Origins, type Started } from '../../host/origins';
import { isPromise, isThenable } from '../../host/predicates';
import { Failures } from './failures';
import type { Alarms, Timer } from './time/alarms';

/** What a constructor or a start hook has begun. It may be a loop, so nothing waits for it. */
const START = 'start';

/** Code that gives no promise for its work, as a saga does. Each promise that it makes stands for that work. */
interface Watched {
  readonly name: string;
}

/** The calls of one module that have not ended, and what they threw. */
export class Activity {
  readonly failures = new Failures();
  /** Counts up, so that work which has come and gone between two looks shows. */
  starts = 0;
  /** Set when work sets a timer that is due at once. */
  hasShortTimer = false;
  /** Their names, by a promise, its id, or another key. */
  readonly #running = new Map<unknown, string>();
  readonly #followed = new WeakMap<object, { isHandled: boolean }>();
  readonly #origins: Origins<typeof START | Watched>;
  #isClosed = false;

  constructor(private readonly alarms: Alarms) {
    this.#origins = new Origins({ started: (it) => this.#started(it), settled: (id) => this.#running.delete(id) });
  }

  get running(): string[] {
    return [...new Set(this.#running.values())];
  }

  get isStarting(): boolean {
    return this.#origins.current === START;
  }

  starting<T>(work: () => T): T {
    return this.#origins.run(START, work);
  }

  /** For nestbox's own questions, which may pass through the methods of a provider. */
  unseen<T>(work: () => T): T {
    return this.starting(work);
  }

  watching<T>(name: string, work: () => T): T {
    return this.#origins.run({ name }, work);
  }

  /** A call whose result goes to its caller. Its error is a failure only if the caller never looks at that. */
  call(name: string, work: () => unknown): unknown {
    const origin = this.#origins.current;
    if (typeof origin === 'object') return this.#origins.run(undefined, () => this.call(name, work));
    const result = work();
    // Another kind of promise may be a query that runs only once it is awaited.
    if (isPromise(result) && !this.#followed.has(result) && !this.#isClosed)
      this.#follow(name, result, origin !== START);
    return result;
  }

  /** As `call`. A mock function may have looked at the promise for its own records, which handles nothing. */
  callMock(name: string, work: () => unknown): unknown {
    const { starts } = this;
    const result = this.call(name, work);
    const state = isPromise(result) && this.starts > starts ? this.#followed.get(result) : undefined;
    if (state) state.isHandled = false;
    return result;
  }

  /**
   * A call by a library, which ends as `work` does. It is new work, whatever has set it off.
   * @param isSwallowed Whether the library only logs an error, which is then a failure.
   */
  handle(name: string, work: () => unknown, isSwallowed = true): unknown {
    const key = {};
    const end = (value: unknown): unknown => {
      this.#running.delete(key);
      return value;
    };
    const fail = (error: unknown): never => {
      this.failures.noteSource(name, error);
      if (isSwallowed) this.failures.add({ name, error });
      throw end(error);
    };
    this.starts++;
    this.#running.set(key, name);
    return this.#origins.run(undefined, () => {
      try {
        const result = work();
        if (!isThenable(result)) return end(result);
        const ending = Promise.resolve(result).then(end, fail);
        if (isSwallowed) ending.catch(ignore);
        return ending;
      } catch (error) {
        return fail(error);
      }
    });
  }

  close(): void {
    this.#isClosed = true;
    this.#origins.close();
  }

  #follow(name: string, promise: Promise<unknown>, isWaitedFor: boolean): void {
    const state = { isHandled: false };
    this.#followed.set(promise, state);
    if (isWaitedFor) {
      this.starts++;
      this.#running.set(promise, name);
    }
    void promise.then(
      () => this.#running.delete(promise),
      (error: unknown) => {
        this.#running.delete(promise);
        if (state.isHandled) return;
        // Nothing is left to report it, so it becomes the unhandled rejection that it would have been.
        if (this.#isClosed) throw error;
        this.failures.add({ name, error }, promise);
      },
    );
    // `await`, `then` and `Promise.all` all begin by reading a promise's constructor.
    const { constructor } = promise;
    const get = (): unknown => {
      state.isHandled = true;
      this.failures.withdraw(promise);
      return constructor;
    };
    Reflect.defineProperty(promise, 'constructor', { get, configurable: true });
  }

  #started({ id, type, resource, origin }: Started<typeof START | Watched>): void {
    const timer = type === 'Timeout' ? (resource as Timer) : undefined;
    if (timer && timer._idleTimeout <= 1 && origin !== START) this.hasShortTimer = true;
    if (typeof origin !== 'object') return;
    if (type === 'PROMISE') this.#running.set(id, origin.name);
    // RxJS sets an interval for each of its delays. Any other timer belongs to a promise, or to a driver.
    if (timer?._repeat) {
      const ring = (callback: () => unknown): unknown => this.watching(origin.name, callback);
      this.#origins.run(undefined, () => this.alarms.takeOver(timer, { name: origin.name, ring, isDelay: true }));
    }
  }
}
