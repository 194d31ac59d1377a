// What a spec file has running: timers, sockets, servers, child processes and requests to the system.
import { isMockFunction } from '../../host/predicates';
import { beforeCall, wrap } from '../../host/patching';

/** A spec's own `process` is a copy under Jest. */
export const realProcess = process.getBuiltinModule('node:vm').runInThisContext('process') as NodeJS.Process & {
  _getActiveHandles(): object[];
  _getActiveRequests(): object[];
};
const timers = process.getBuiltinModule('node:timers');
const promises = process.getBuiltinModule('node:timers/promises');
const { syncBuiltinESMExports } = process.getBuiltinModule('node:module');
const uptime = realProcess.uptime.bind(realProcess);

/** Milliseconds on a clock that fake timers leave alone. */
export const now = (): number => uptime() * 1000;
/** Waits on a real timer that no {@link Activity} counts. */
export const wait = promises.scheduler.wait.bind(promises.scheduler);
export const nextTurn = promises.scheduler.yield.bind(promises.scheduler);

/** How long a socket that is closing gets to do so. */
export const CLOSING_MS = 100;
/** What ends by itself this soon does not hold the process. Jest too waits a second before it says that something does. */
export const SOON_MS = 1000;

/** The global under which a worker that serves many spec files keeps the one {@link Activity} of them all. */
export const WORKERS_ACTIVITY = Symbol.for('nestbox.activity');

/** Node's timer, or a stand-in for one of node:timers/promises, which does not show its timers. */
export interface Timer {
  _destroyed?: boolean;
  hasRef(): boolean;
}

export interface PendingTimer {
  readonly timer: Timer;
  readonly callback?: unknown;
  /** `Infinity` for one that repeats. */
  readonly dueAt: number;
}

export function isPending(timer: Timer): boolean {
  return timer._destroyed === false;
}

/** Watches what is started from now on. Node does not list its timers, so the functions that set them are wrapped. */
export class Activity {
  readonly #timers = new Set<PendingTimer>();
  /** With the time of its `listen`. Node does not list a server that holds no reference, or that is still looking up its host. */
  readonly #servers = new Map<{ listening: boolean }, number>();
  readonly #earlierHandles = new Set(realProcess._getActiveHandles());
  readonly #undo: (() => void)[] = [];
  #added = 0;

  constructor() {
    for (const name of ['setTimeout', 'setInterval'] as const) {
      const dueAt = (ms: unknown): number => (name === 'setTimeout' ? now() + (Number(ms) || 0) : Infinity);
      const set = (original: typeof setTimeout, args: Parameters<typeof setTimeout>): unknown => {
        const timer = original(...args);
        this.#add({ timer, callback: args[0], dueAt: dueAt(args[1]) });
        return timer;
      };
      // A runner knows its fake timers by their identity. A fake clock keeps the real function, to put it back later.
      const { clock } = globalThis[name] as { clock?: Record<string, typeof setTimeout> };
      if (clock) this.#undo.push(wrap(clock, `_${name}`, set));
      else if (!isMockFunction(globalThis[name])) this.#undo.push(wrap(globalThis, name as 'setTimeout', set));
      this.#undo.push(wrap(timers, name as 'setTimeout', set));
    }
    const { prototype } = process.getBuiltinModule('node:net').Server;
    this.#undo.push(
      wrap(promises, 'setTimeout', (original, args) => this.#promised(original(...args), args[0], args[2])),
      wrap(promises.scheduler, 'wait', (original, args) => this.#promised(original(...args), ...args)),
      beforeCall(promises, 'setInterval', (args) => this.#standIn(Infinity, args[2])),
      beforeCall(prototype, 'listen', (_args, server) => this.#servers.set(server, now())),
      beforeCall(prototype, 'close', (_args, server) => this.#servers.delete(server)),
    );
    syncBuiltinESMExports();
  }

  pendingTimers(): PendingTimer[] {
    for (const it of this.#timers) if (!isPending(it.timer)) this.#timers.delete(it);
    return [...this.#timers];
  }

  forget(timer: PendingTimer): void {
    this.#timers.delete(timer);
  }

  /** Whether a port is taken, or anything but a timeout or an interval keeps the process alive. */
  hasHandles(): boolean {
    for (const [server, since] of this.#servers)
      if (!server.listening && now() > since + SOON_MS) this.#servers.delete(server);
    const isNew = (handle: object): boolean => !this.#earlierHandles.has(handle) && !('_isStdio' in handle);
    const hasImmediate = realProcess.getActiveResourcesInfo().includes('Immediate');
    return this.#servers.size > 0 || hasImmediate || realProcess._getActiveHandles().some(isNew);
  }

  /** Whether a request, such as one to read a file, is under way. It ends by itself. */
  hasRequests(): boolean {
    return realProcess._getActiveRequests().length > 0;
  }

  stop(): void {
    for (const undo of this.#undo.splice(0)) undo();
    syncBuiltinESMExports();
  }

  #add(timer: PendingTimer): void {
    this.#added++;
    if (this.#added % 1000 === 0) this.pendingTimers();
    this.#timers.add(timer);
  }

  #standIn(ms: number, options: object | undefined): Timer {
    const timer = { _destroyed: false, hasRef: (): boolean => (options as { ref?: boolean })?.ref !== false };
    this.#add({ timer, dueAt: now() + ms });
    return timer;
  }

  #promised(promise: Promise<unknown>, ms: unknown, options?: object): Promise<unknown> {
    const timer = this.#standIn(Number(ms) || 0, options);
    return promise.finally(() => (timer._destroyed = true));
  }
}
