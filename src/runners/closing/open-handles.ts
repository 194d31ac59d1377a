import { isPending, realProcess, scheduler } from './real-process';

const CLOSING_MS = 100;

/** What a spec file has opened that would keep its process alive: sockets, servers, child processes and intervals. */
export class OpenHandles {
  readonly #before = new Set(realProcess._getActiveHandles());
  readonly #intervals = new Set<NodeJS.Timeout>();
  readonly #setInterval = globalThis.setInterval;

  constructor() {
    // Node does not list its timers.
    globalThis.setInterval = new Proxy(this.#setInterval, {
      apply: (target, self, args): unknown => {
        const timer = Reflect.apply(target, self, args) as NodeJS.Timeout;
        this.#intervals.add(timer);
        return timer;
      },
    });
  }

  /** Gives a socket that is closing the time to do so. */
  async stayOpen(): Promise<boolean> {
    for (let waited = 0; waited < CLOSING_MS && this.#any(); waited += 10) await scheduler.wait(10);
    return this.#any();
  }

  /** For an environment whose global object serves the next spec file too. */
  stopWatching(): void {
    globalThis.setInterval = this.#setInterval;
  }

  #any(): boolean {
    if ([...this.#intervals].some((timer) => isPending(timer) && timer.hasRef())) return true;
    return realProcess._getActiveHandles().some((handle) => !this.#before.has(handle) && !('_isStdio' in handle));
  }
}
