import { ignore } from '../../../host/ignore';
import type { AnyFunction } from '../../../host/predicates';
import { Activity, nextTurn, realProcess, wait } from './activity';

const { clearTimeout, setTimeout } = process.getBuiltinModule('node:timers');

/** About how long Vitest takes to stop a worker. What the spec file does by then still counts, and nothing later. */
const STOPPING_MS = 5;
/** How long a socket that is closing gets to do so. */
const CLOSING_MS = 100;

/** Matches a stack whose first frame is in a package or in Node. */
const IN_DEPENDENCY = /^.*\n.*(node_modules|node:)/;

type Listener = readonly [event: string, listener: AnyFunction];

/** What a spec file leaves running in its worker: timers, sockets, requests and listeners on `process`. */
export class Leftovers {
  readonly #activity = new Activity();
  readonly #listeners = listenersOnProcess();
  readonly #unrefSites = watchUnref();

  /** Call before a dependency loads, and the result afterwards: the listeners that it adds then are there to stay. */
  exempt(): () => void {
    const before = listenersOnProcess();
    return () => this.#listeners.push(...without(listenersOnProcess(), before));
  }

  /** Vitest leaves an unhandled error to any other listener, so one that stayed would hide the errors of later files. */
  hidesErrors(): boolean {
    const count = (event: string): number => this.#listeners.filter(([name]) => name === event).length;
    return (
      count('unhandledRejection') > 1 ||
      count('uncaughtException') > 1 ||
      realProcess.hasUncaughtExceptionCaptureCallback()
    );
  }

  isIdle(): boolean {
    const activity = this.#activity;
    return activity.pendingTimers().length === 0 && !activity.hasHandles() && !activity.hasRequests();
  }

  /** @returns Whether nothing is left that could run during the next spec file. */
  async clear(isProjects: (callback: unknown) => boolean): Promise<boolean> {
    const activity = this.#activity;
    const isQuiet = (): boolean => {
      for (const it of activity.pendingTimers()) {
        if (isProjects(it.callback)) clearTimeout(it.timer as NodeJS.Timeout);
        // A dependency keeps its own housekeeping, which never holds the process open.
        else if (
          it.callback &&
          !it.timer.hasRef() &&
          !isBound(it.callback) &&
          IN_DEPENDENCY.test(this.#unrefSites.get(it.timer)?.stack ?? '')
        )
          activity.forget(it);
      }
      return this.isIdle();
    };
    await (activity.pendingTimers().length > 0 ? wait(STOPPING_MS) : nextTurn());
    for (let waited = 0; waited < CLOSING_MS && !isQuiet(); waited += 5) await wait(5);
    const now = listenersOnProcess();
    for (const [event, listener] of without(now, this.#listeners)) realProcess.off(event, listener);
    return isQuiet() && without(this.#listeners, now).length === 0;
  }
}

/** Where each timer was told not to hold the process. One that the project has set may have a callback of any origin. */
function watchUnref(): WeakMap<object, { stack?: string }> {
  const sites = new WeakMap<object, { stack?: string }>();
  const sample = setTimeout(ignore);
  clearTimeout(sample);
  const prototype = Object.getPrototypeOf(sample) as { unref: (this: object) => unknown };
  const original = prototype.unref;
  prototype.unref = function unref(): unknown {
    sites.set(this, {});
    Error.captureStackTrace(sites.get(this)!, unref);
    return original.call(this);
  };
  return sites;
}

/** Such a function does not show its code. */
function isBound(callback: unknown): boolean {
  return String((callback as AnyFunction).name).startsWith('bound ');
}

function listenersOnProcess(): Listener[] {
  const emitter = realProcess as NodeJS.EventEmitter;
  return emitter
    .eventNames()
    .flatMap((event) => emitter.rawListeners(event).map((it) => [event as string, it as AnyFunction] as const));
}

function without(all: readonly Listener[], others: readonly Listener[]): Listener[] {
  return all.filter(([event, listener]) => !others.some((other) => other[0] === event && other[1] === listener));
}
