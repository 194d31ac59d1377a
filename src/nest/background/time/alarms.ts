import { attempt } from '../../../host/attempt';
import { type AnyFunction, isObject } from '../../../host/predicates';

// Taken before a spec can fake them.
const { setTimeout, clearTimeout } = process.getBuiltinModule('node:timers');

/** The fields of Node's `Timeout`. `clearTimeout()` takes away its callback. */
export interface Timer {
  _onTimeout: AnyFunction | null;
  readonly _idleTimeout: number;
  readonly _repeat: number | null;
  readonly _timerArgs?: unknown[];
}

/** Something that falls due at a date. */
export interface Due {
  readonly name: string;
  readonly at: number;
  /** Starts it. */
  run(): unknown;
  /** About how often it would run from `at` until `end`. Without this, once. */
  readonly ticksUntil?: ((end: number) => number) | undefined;
}

export interface AlarmOptions extends Pick<Due, 'name' | 'ticksUntil'> {
  /** Runs the timer's callback. */
  readonly ring: (callback: () => unknown) => unknown;
  /** Whether it holds up work that has begun, and does not start new work. */
  readonly isDelay?: boolean;
}

interface Alarm extends AlarmOptions {
  readonly timer: Timer;
  readonly callback: AnyFunction;
  /** Its length, which for an interval is the period. */
  readonly ms: number;
  at: number;
  real?: NodeJS.Timeout;
}

function takenOver(): void {}

/** The timers of a module's scheduled jobs. They ring as time passes, and also when the date is moved. */
export class Alarms {
  /** The name of a job whose timer is not one of Node's. */
  foreign: string | undefined;
  readonly #all = new Set<Alarm>();
  #isHeld = false;

  /** Call as the timer is set. It stays the handle by which its owner cancels it, and no longer does anything itself. */
  takeOver(handle: unknown, options: AlarmOptions): void {
    if (!isObject(handle) || !('_onTimeout' in handle)) {
      this.foreign ??= options.name;
      return;
    }
    const timer = handle as unknown as Timer;
    if (!timer._onTimeout || timer._onTimeout === takenOver) return;
    const ms = timer._idleTimeout;
    const alarm = { ...options, timer, callback: timer._onTimeout, ms, at: Date.now() + ms };
    timer._onTimeout = takenOver;
    this.#all.add(alarm);
    this.#set(alarm, ms);
  }

  /** In the order in which they were set. */
  due(): Due[] {
    return this.#live().map((alarm) => {
      const { name, at, ms, timer } = alarm;
      const ofInterval = timer._repeat ? (end: number): number => 1 + Math.floor((end - at) / ms) : undefined;
      return { name, at, run: () => this.#ring(alarm), ticksUntil: alarm.ticksUntil ?? ofInterval };
    });
  }

  /** The names of the delays that are shorter than `ms`, and that will end by themselves. */
  delays(ms: number): string[] {
    return this.#isHeld ? [] : this.#live().flatMap((alarm) => (alarm.isDelay && alarm.ms < ms ? alarm.name : []));
  }

  /** From now on an alarm rings only when it is told to. */
  hold(): void {
    this.#isHeld = true;
    for (const { real } of this.#all) clearTimeout(real);
  }

  release(): void {
    this.#isHeld = false;
    for (const alarm of this.#live()) this.#set(alarm, alarm.at - Date.now());
  }

  /** Gives the timers that are left back to their owners. */
  close(): void {
    this.hold();
    for (const { timer, callback } of this.#live()) timer._onTimeout = callback;
    this.#all.clear();
  }

  #live(): Alarm[] {
    for (const alarm of this.#all) {
      if (alarm.timer._onTimeout === takenOver) continue;
      clearTimeout(alarm.real);
      this.#all.delete(alarm);
    }
    return [...this.#all];
  }

  #set(alarm: Alarm, ms: number): void {
    if (this.#isHeld) return;
    const ring = (): void => {
      alarm.at = Date.now();
      this.#ring(alarm);
    };
    // The owner's timer decides whether the process stays alive.
    alarm.real = setTimeout(ring, Math.max(ms, 1)).unref();
  }

  #ring(alarm: Alarm): void {
    const { timer, callback, ms } = alarm;
    if (!this.#live().includes(alarm)) return;
    if (timer._repeat) {
      alarm.at += ms;
      this.#set(alarm, ms);
    } else {
      this.#all.delete(alarm);
      clearTimeout(timer as unknown as NodeJS.Timeout);
    }
    // `ring` has noted what the callback throws.
    attempt(() => alarm.ring(() => callback.apply(timer, timer._timerArgs ?? [])));
  }
}
