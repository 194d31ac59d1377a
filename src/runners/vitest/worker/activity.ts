// What a spec file has running: timers, sockets, servers, child processes and requests to the system.
import { beforeCall, wrap } from '../../../host/patching';

/** Taken now, since a spec may put another in its place. */
export const realProcess = process as NodeJS.Process & {
  _getActiveHandles(): object[];
  _getActiveRequests(): object[];
};
const timers = process.getBuiltinModule('node:timers');
const promises = process.getBuiltinModule('node:timers/promises');
const { syncBuiltinESMExports } = process.getBuiltinModule('node:module');
const uptime = realProcess.uptime.bind(realProcess);

/** Milliseconds on a clock that fake timers leave alone. */
const now = (): number => uptime() * 1000;
/** Waits on a real timer that no {@link Activity} counts. */
export const wait = promises.scheduler.wait.bind(promises.scheduler);
export const nextTurn = promises.scheduler.yield.bind(promises.scheduler);

/** How long a server may take from `listen()` until it listens. */
const LOOKUP_MS = 1000;

/** Node's timer, or a stand-in for one of node:timers/promises, which does not show its timers. */
interface Timer {
  _destroyed?: boolean;
  hasRef(): boolean;
}

interface PendingTimer {
  readonly timer: Timer;
  readonly callback?: unknown;
}

function isPending(timer: Timer): boolean {
  return timer._destroyed === false;
}

/** Watches what is started from now on. Node does not list its timers, so the functions that set them are wrapped. */
export class Activity {
  readonly #timers = new Set<PendingTimer>();
  /** With the time of its `listen`. Node does not list a server that holds no reference, or that is still looking up its host. */
  readonly #servers = new Map<{ listening: boolean }, number>();
  readonly #earlierHandles = new Set(realProcess._getActiveHandles());
  #added = 0;

  constructor() {
    for (const name of ['setTimeout', 'setInterval'] as const) {
      for (const owner of [globalThis, timers])
        wrap(owner, name as 'setTimeout', (original, args) => {
          const timer = original(...args);
          this.#add({ timer, callback: args[0] });
          return timer;
        });
    }
    wrap(promises, 'setTimeout', (original, args) => this.#promised(original(...args), args[2]));
    wrap(promises.scheduler, 'wait', (original, args) => this.#promised(original(...args), args[1]));
    beforeCall(promises, 'setInterval', (args) => this.#standIn(args[2]));
    const { prototype } = process.getBuiltinModule('node:net').Server;
    beforeCall(prototype, 'listen', (_args, server) => this.#servers.set(server, now()));
    beforeCall(prototype, 'close', (_args, server) => this.#servers.delete(server));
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
      if (!server.listening && now() > since + LOOKUP_MS) this.#servers.delete(server);
    const isNew = (handle: object): boolean => !this.#earlierHandles.has(handle) && !('_isStdio' in handle);
    const hasImmediate = realProcess.getActiveResourcesInfo().includes('Immediate');
    return this.#servers.size > 0 || hasImmediate || realProcess._getActiveHandles().some(isNew);
  }

  /** Whether a request, such as one to read a file, is under way. It ends by itself. */
  hasRequests(): boolean {
    return realProcess._getActiveRequests().length > 0;
  }

  #add(timer: PendingTimer): void {
    this.#added++;
    if (this.#added % 1000 === 0) this.pendingTimers();
    this.#timers.add(timer);
  }

  #standIn(options: object | undefined): Timer {
    const timer = { _destroyed: false, hasRef: (): boolean => (options as { ref?: boolean })?.ref !== false };
    this.#add({ timer });
    return timer;
  }

  #promised(promise: Promise<unknown>, options?: object): Promise<unknown> {
    const timer = this.#standIn(options);
    return promise.finally(() => (timer._destroyed = true));
  }
}
