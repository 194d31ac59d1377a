import { nameOf } from '../../../errors/names';
import type { Methods } from '../../../host/patching';
import { classOf } from '../../../host/predicates';
import type { Activity } from '../activity';
import type { Follower } from '../follow-instance';
import type { Alarms, Due } from '../time/alarms';

/** What a library holds outside this process, as the jobs of a queue. */
export interface Backlog {
  readonly name: string;
  /** @returns What is running or ready to run, or `undefined` if that is nothing. */
  pending(): Promise<string | undefined>;
  /** The first of what waits for a date. */
  next(): Promise<Due | undefined>;
}

/** Where the adapters of libraries put what they know of one module. */
export interface Tracking {
  readonly activity: Activity;
  readonly alarms: Alarms;
  readonly follower: Follower;
  readonly backlogs: Backlog[];
  /** Run when the module has closed. */
  readonly undo: (() => unknown)[];
}

/** For one provider of a library, through which that calls the application's handlers. */
export interface Adapter {
  /** The member without which nothing could be tracked. */
  readonly needs: string;
  track(provider: Methods, tracking: Tracking): void;
}

/** An object to give to a library in place of `instance`. A call of its method `key` is a handler's. */
export function standIn(activity: Activity, instance: unknown, key: unknown, isSwallowed = true): Methods {
  const method = String(key);
  const name = `${nameOf(classOf(instance))}.${method}`;
  const value = (...args: unknown[]): unknown =>
    activity.handle(name, () => (instance as Methods)[method]!(...args), isSwallowed);
  return Object.create(instance as object, { [method]: { value } }) as Methods;
}
