// The timers of @nestjs/schedule become alarms. A cron job still works out its own next tick, from the moved date.
import { nameOf } from '../../../errors/names';
import { attempt } from '../../../host/attempt';
import { beforeCall, wrap } from '../../../host/patching';
import { type AnyFunction, type Fields, classOf } from '../../../host/predicates';
import { methodsOf } from '../../../metadata/read/reflect';
import type { Timer } from '../time/alarms';
import type { Adapter, Tracking } from './library';

/** A date of Luxon's, in the job's time zone. */
interface DateTime {
  toMillis(): number;
  endOf(unit: 'hour'): DateTime;
}

interface CronJob {
  readonly _callbacks: AnyFunction[];
  readonly runOnce?: boolean;
  readonly errorHandler?: unknown;
  readonly cronTime: Record<'second' | 'minute', object> & { getNextDateFrom(date: DateTime): DateTime };
  _timeout?: unknown;
  addCallback: AnyFunction;
  nextDate(): DateTime;
}

/** The class and the method behind each function that the library has made of one. */
const methodNames = new WeakMap<object, string>();

export const scheduleExplorer: Adapter = {
  needs: 'wrapFunctionInTryCatchBlocks',
  track(explorer, { activity }) {
    wrap(explorer, this.needs, (guard, [given, instance]) => {
      const method = given as AnyFunction;
      const [key] = [...methodsOf(instance)].find(([, it]) => it === method) ?? [method.name];
      const name = `${nameOf(classOf(instance))}.${key}`;
      const guarded = guard(
        (...args: unknown[]) => activity.handle(name, () => method.apply(instance, args)),
        instance,
      );
      methodNames.set(guarded as object, name);
      return guarded;
    });
  },
};

export const schedulerOrchestrator: Adapter = {
  needs: 'mountCron',
  track(orchestrator, { activity, alarms }) {
    wrap(orchestrator, this.needs, (mount) => {
      mount();
      for (const { target, initialDelayRef } of Object.values(orchestrator.cronJobs as unknown as Fields[])) {
        const name = methodNames.get(target as object) ?? 'a cron job';
        if (initialDelayRef) alarms.takeOver(initialDelayRef, { name, ring: (start) => activity.handle(name, start) });
      }
    });
  },
};

export const schedulerRegistry: Adapter = {
  needs: 'addCronJob',
  track(registry, tracking) {
    const { activity, alarms } = tracking;
    for (const [method, kind] of Object.entries({ addInterval: 'interval', addTimeout: 'timeout' })) {
      beforeCall(registry, method, ([key, timer]) => {
        const name =
          methodNames.get((timer as Timer | undefined)?._onTimeout as object) ?? `the ${kind} ${nameOf(key)}`;
        alarms.takeOver(timer, { name, ring: (callback) => activity.handle(name, callback) });
      });
    }
    beforeCall(registry, 'addCronJob', ([key, job]) => trackCronJob(job as CronJob, key, tracking));
  },
};

function trackCronJob(job: CronJob, key: unknown, { activity, alarms }: Tracking): void {
  const callbacks = job._callbacks;
  // A spec has put a fake in the place of the class.
  if (!Array.isArray(callbacks)) return;
  const name = methodNames.get(callbacks[0]!) ?? `the cron job ${nameOf(key)}`;
  const tracked = (callback: AnyFunction): AnyFunction =>
    function (this: unknown, ...args): unknown {
      return activity.handle(name, () => callback.apply(this, args), !job.errorHandler);
    };
  callbacks.splice(0, callbacks.length, ...callbacks.map(tracked));
  wrap(job, 'addCallback', (add, [callback]) =>
    add(typeof callback === 'function' ? tracked(callback as AnyFunction) : callback),
  );

  let timer: unknown;
  const ticksUntil = (end: number): number => (job.runOnce ? 1 : (attempt(() => countTicks(job, end)) ?? 1));
  const set = (handle: unknown): void => {
    timer = handle;
    if (handle) alarms.takeOver(handle, { name, ticksUntil, ring: (tick) => activity.handle(name, tick) });
  };
  set(job._timeout);
  Object.defineProperty(job, '_timeout', { get: () => timer, set, configurable: true, enumerable: true });
}

const HOUR_MS = 3_600_000;
/** To ask for a tick takes time, so a count that has come this far is left for the travel to finish. */
const HOURS_COUNTED = 500;

/** Every hour in which a cron job runs has the same ticks, so it is enough to find those hours. */
function countTicks(job: CronJob, end: number): number {
  const { cronTime } = job;
  const perHour = Object.keys(cronTime.second).length * Object.keys(cronTime.minute).length;
  let count = 0;
  let tick = job.nextDate();
  for (let hours = 0; hours < HOURS_COUNTED && tick.toMillis() <= end; hours++) {
    const last = tick.endOf('hour');
    count += Math.max(1, Math.floor((perHour * (Math.min(last.toMillis(), end) - tick.toMillis() + 1)) / HOUR_MS));
    tick = cronTime.getNextDateFrom(last);
  }
  if (tick.toMillis() > end) return count;
  // The rest is taken to be like what has been counted.
  const now = Date.now();
  return Math.floor((count * (end - now)) / (tick.toMillis() - now));
}
