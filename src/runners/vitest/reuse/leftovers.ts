import { Server } from 'node:net';
import type { AnyFunction } from '../../../metadata/predicates';
import { CLOSING_MS, STOPPING_MS, isPending, realProcess, scheduler, watchHandles } from '../../closing/real-process';
import { isBound } from './patches';

const timers = process.getBuiltinModule('node:timers');
const promises = process.getBuiltinModule('node:timers/promises');
const { clearTimeout } = timers;

/** What a spec file leaves running in its worker: timers, sockets, requests and listeners on `process`. */
export class Leftovers {
  readonly #timers = new Map<NodeJS.Timeout, unknown>();
  readonly #hasNewHandle = watchHandles();
  /** Node does not list a server that holds no reference, but its port is taken all the same. */
  readonly #servers = new Set<Server>();
  /** How many timers of node:timers/promises are pending. */
  #waits = 0;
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
    promises.setTimeout = new Proxy(promises.setTimeout, {
      apply: (target, self, args: unknown[]): unknown => {
        this.#waits++;
        return (Reflect.apply(target, self, args) as Promise<unknown>).finally(() => this.#waits--);
      },
    });
    const unref = new Proxy(Reflect.get(Server.prototype, 'unref'), {
      apply: (target, server: Server): unknown => (this.#servers.add(server), target.call(server)),
    });
    Reflect.set(Server.prototype, 'unref', unref);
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
        if (!isPending(timer) || (!timer.hasRef() && !isBound(callback))) this.#timers.delete(timer);
      }
      const isBusy = this.#hasNewHandle() || realProcess._getActiveRequests().length > 0;
      for (const server of this.#servers) if (!server.listening) this.#servers.delete(server);
      const isWaiting = this.#waits > 0 || realProcess.getActiveResourcesInfo().includes('Immediate');
      return this.#timers.size === 0 && this.#servers.size === 0 && !isBusy && !isWaiting;
    };
    await ([...this.#timers.keys()].some(isPending) ? scheduler.wait(STOPPING_MS) : scheduler.yield());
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
