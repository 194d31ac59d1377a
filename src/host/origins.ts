/** What code goes on with by itself. A socket is not among these: what arrives through one is new work. */
const CONTINUATIONS = new Set(['PROMISE', 'Timeout', 'Immediate', 'TickObject', 'Microtask']);

/** A promise, a timer or a request to the system, as Node's async hooks show it. */
export interface Started<T> {
  readonly id: number;
  readonly type: string;
  readonly resource: object;
  readonly origin: T | undefined;
}

export interface Observer<T> {
  started(it: Started<T>): void;
  /** The promise with this id has been resolved or rejected. */
  settled(id: number): void;
}

/** Tells which call the running code goes back to, through awaits and timers. It follows them until it is closed. */
export class Origins<T> {
  readonly #hooks = process.getBuiltinModule('node:async_hooks');
  readonly #marks = new WeakMap<object, T | undefined>();
  readonly #hook: { disable(): unknown };

  constructor(observer: Observer<T>) {
    const init = (id: number, type: string, _trigger: number, resource: object): void => {
      const origin = this.current;
      if (origin !== undefined && CONTINUATIONS.has(type)) this.#marks.set(resource, origin);
      observer.started({ id, type, resource, origin });
    };
    this.#hook = this.#hooks.createHook({ init, promiseResolve: (id) => observer.settled(id) }).enable();
  }

  get current(): T | undefined {
    return this.#marks.get(this.#hooks.executionAsyncResource());
  }

  /** Runs `work`, and all that it goes on to do, under `origin`. */
  run<R>(origin: T | undefined, work: () => R): R {
    const resource = this.#hooks.executionAsyncResource();
    const outer = this.#marks.get(resource);
    this.#marks.set(resource, origin);
    try {
      return work();
    } finally {
      this.#marks.set(resource, outer);
    }
  }

  close(): void {
    this.#hook.disable();
  }
}
