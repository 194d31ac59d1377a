import type { AnyFunction } from '../../../metadata/predicates';
import { isPending, realProcess, scheduler } from '../../closing/real-process';

const timers = process.getBuiltinModule('node:timers');
const { clearTimeout } = timers;
const CLOSING_MS = 100;

/** What a spec file leaves running in its worker: timers, sockets, requests and listeners on `process`. */
export class Leftovers {
  readonly #timers = new Map<NodeJS.Timeout, unknown>();
  readonly #handles = new Set(realProcess._getActiveHandles());
  #listeners = listenersOnProcess();

  constructor() {
    for (const name of ['setTimeout', 'setInterval'] as const) {
      const watched = new Proxy(timers[name], {
        apply: (target, self, args: unknown[]): unknown => {
          const timer = Reflect.apply(target, self, args) as NodeJS.Timeout;
          this.#timers.set(timer, args[0]);
          return timer;
        },
      });
      for (const owner of [globalThis, timers]) Reflect.set(owner, name, watched);
    }
  }

  /** Call before a dependency loads, and the result afterwards: the listeners that it adds then are there to stay. */
  exempt(): () => void {
    const before = listenersOnProcess();
    return () => this.#listeners.push(...without(listenersOnProcess(), before));
  }

  /** @returns Whether nothing is left that could run during the next spec file. */
  async clear(isProjects: (callback: unknown) => boolean): Promise<boolean> {
    const isQuiet = (): boolean => {
      for (const [timer, callback] of this.#timers) {
        if (isPending(timer) && isProjects(callback)) clearTimeout(timer);
        // A dependency keeps its own housekeeping, which never holds the process open.
        if (!isPending(timer) || !timer.hasRef()) this.#timers.delete(timer);
      }
      const isNew = (handle: object): boolean => !this.#handles.has(handle) && !('_isStdio' in handle);
      const isBusy = realProcess._getActiveHandles().some(isNew) || realProcess._getActiveRequests().length > 0;
      return this.#timers.size === 0 && !isBusy;
    };
    await scheduler.yield();
    for (let waited = 0; waited < CLOSING_MS && !isQuiet(); waited += 5) await scheduler.wait(5);
    const now = listenersOnProcess();
    for (const [event, listener] of without(now, this.#listeners)) realProcess.off(event, listener);
    return isQuiet() && without(this.#listeners, now).length === 0;
  }
}

type Listener = readonly [event: string, listener: AnyFunction];

function listenersOnProcess(): Listener[] {
  const emitter = realProcess as NodeJS.EventEmitter;
  return emitter
    .eventNames()
    .flatMap((event) => emitter.rawListeners(event).map((it) => [event as string, it as AnyFunction] as const));
}

function without(all: readonly Listener[], others: readonly Listener[]): Listener[] {
  return all.filter(([event, listener]) => !others.some((other) => other[0] === event && other[1] === listener));
}
