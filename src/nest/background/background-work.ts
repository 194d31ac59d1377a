import type { Engine } from '../../container/engine';
import { NestboxError } from '../../errors/errors';
import { listOf } from '../../errors/names';
import type { Binding } from '../../graph/plan/binding';
import { ignore } from '../../host/ignore';
import { within } from '../../host/within';
import { Activity } from './activity';
import { Follower } from './follow-instance';
import { trackProvider } from './libraries/adapters';
import type { Tracking } from './libraries/library';
import { trackQueues } from './libraries/queues';
import { quiet } from './quiet';
import { Alarms } from './time/alarms';
import { startMoving, stopMoving } from './time/date';
import { travel } from './time/travel';

/** How long closing waits for what is running, to learn whether it fails. */
const CLOSING_MS = 1000;

/** All that one module does while no spec waits for it. Make it before anything is built. */
export class BackgroundWork {
  readonly #tracking: Tracking;
  #isClosed = false;
  #isTravelling = false;

  constructor(private readonly engine: Engine) {
    const alarms = new Alarms();
    const activity = new Activity(alarms);
    this.#tracking = { activity, alarms, follower: new Follower(activity), backlogs: [], undo: [] };
    trackQueues(this.#tracking);
    engine.instances.prepare = (binding, instance): void => this.#follow(binding, instance);
    engine.plan.settings.followDoubles?.((name, perform) => activity.callMock(name, perform));
    engine.companions.push({ beforeClose: () => this.#finish(), afterClose: () => this.#close() });
  }

  /** Runs the constructors and factories. */
  building<T>(work: () => T): T {
    return this.#tracking.activity.starting(work);
  }

  async settle(timeout: number): Promise<void> {
    if (this.#isClosed && this.engine.lifecycle.closing) return;
    this.#checkStarted('settle()');
    await quiet(this.#tracking, timeout);
    this.#throwFailures();
  }

  async travel(ms: number, timeout: number): Promise<void> {
    this.#checkStarted('travel()');
    const { foreign } = this.#tracking.alarms;
    if (foreign || 'clock' in Date || 'clock' in setTimeout) {
      const reason = `travel() needs Node's own date and timers, and ${foreign ? `the timer of ${foreign} is another` : 'they are fake'}.`;
      throw new NestboxError('INVALID_ARGUMENT', reason, {
        fix: "use real timers, and the runner's node environment.",
      });
    }
    if (this.#isTravelling)
      throw new NestboxError('INVALID_ARGUMENT', 'Another travel() is under way.', { fix: 'await that one first.' });
    this.#isTravelling = true;
    try {
      startMoving(this, () => this.engine.instances.lasting.map(({ real }) => real));
      await travel(this.#tracking, ms, timeout);
    } finally {
      this.#isTravelling = false;
    }
    this.#throwFailures();
  }

  #follow(binding: Binding, instance: unknown): void {
    const { role, kind, origin } = binding;
    if (role === 'builtin' || kind === 'alias' || origin === 'mocked' || this.#isClosed) return;
    trackProvider(binding, instance, this.#tracking);
  }

  #checkStarted(call: string): void {
    if (this.#isClosed) {
      const fix = 'call it before close(), or compile a new module.';
      throw new NestboxError('CONTAINER_CLOSED', `${call} no longer follows this module, which has been closed.`, {
        fix,
      });
    }
    const waiting = this.engine.awaitingStart();
    if (waiting.length === 0) return;
    const reason = `${call} was called before init(), so no handler is connected yet: the start hooks of ${listOf(waiting)} have not run.`;
    throw new NestboxError('NOT_INITIALIZED', reason, { fix: 'await module.init() or app.init() first.' });
  }

  #throwFailures(): void {
    const report = this.#tracking.activity.failures.report();
    if (report) throw new NestboxError('BACKGROUND_FAILED', report.text, { cause: report.cause });
  }

  /** What a queue still holds is left there. */
  async #finish(): Promise<void> {
    const { activity } = this.#tracking;
    const { scheduler } = process.getBuiltinModule('node:timers/promises');
    const end = process.uptime() * 1000 + CLOSING_MS;
    do await scheduler.wait(1);
    while (activity.running.length > 0 && process.uptime() * 1000 < end);
  }

  async #close(): Promise<void> {
    this.#isClosed = true;
    const { activity, alarms, follower, undo } = this.#tracking;
    activity.close();
    alarms.close();
    stopMoving(this);
    const report = activity.failures.report(true);
    if (report) {
      const fix = 'mend that, or expect it from module.settle() or module.travel() before the module closes.';
      this.engine.lifecycle.failOnClose(
        new NestboxError('BACKGROUND_FAILED', report.text, { fix, cause: report.cause }),
      );
    }
    const steps = [...undo, ...follower.undo].reverse();
    await within(CLOSING_MS, Promise.allSettled(steps.map((step) => step())).then(ignore), ignore);
  }
}
