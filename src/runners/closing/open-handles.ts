import { isMockFunction } from '../../metadata/predicates';
import { CLOSING_MS, isPending, scheduler, watchHandles } from './real-process';

type Filter = (timer: NodeJS.Timeout) => boolean;

/** What a spec file has opened that would keep its process alive: sockets, servers, child processes and timers. */
export class OpenHandles {
  readonly #hasNewHandle = watchHandles();
  readonly #timers = { setInterval: new Set<NodeJS.Timeout>(), setTimeout: new Set<NodeJS.Timeout>() };
  readonly #undo: (() => void)[] = [];

  constructor() {
    // Node does not list its timers.
    for (const name of ['setInterval', 'setTimeout'] as const) {
      const timers = this.#timers[name];
      const original = globalThis[name];
      // The runner knows its fake timers by their identity.
      if (isMockFunction(original) || 'clock' in original) continue;
      const watched = new Proxy(original, {
        apply: (target, self, args): unknown => {
          const timer = Reflect.apply(target, self, args) as NodeJS.Timeout;
          if (timers.size % 1000 === 0) for (const it of timers) if (!isPending(it)) timers.delete(it);
          timers.add(timer);
          return timer;
        },
      });
      Reflect.set(globalThis, name, watched);
      this.#undo.push(() => globalThis[name] === watched && Reflect.set(globalThis, name, original));
    }
  }

  /** Gives a socket that is closing the time to do so. */
  async stayOpen(counts: Filter): Promise<boolean> {
    const any = (): boolean => holds(this.#timers.setInterval, counts) || this.#hasNewHandle();
    for (let waited = 0; waited < CLOSING_MS && any(); waited += 10) await scheduler.wait(10);
    return any();
  }

  /** A timeout ends by itself, unless it sets the next one. */
  mayPoll(counts: Filter): boolean {
    return holds(this.#timers.setTimeout, counts);
  }

  /** For an environment whose global object serves the next spec file too. */
  stopWatching(): void {
    for (const undo of this.#undo) undo();
  }
}

function holds(timers: Set<NodeJS.Timeout>, counts: Filter): boolean {
  return [...timers].some((timer) => isPending(timer) && timer.hasRef() && counts(timer));
}
