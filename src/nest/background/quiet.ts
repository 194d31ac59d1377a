import { NestboxError } from '../../errors/errors';
import { within } from '../../host/within';
import type { Backlog, Tracking } from './libraries/library';

/** Work can be on its way from one handler to the next while none is running, but not for two rounds in a row. */
const QUIET_ROUNDS = 2;

/**
 * Waits until nothing is running or ready to run, and rejects if that takes longer than `ms`.
 * @param isBrisk Leaves out the wait for timers where none was set, since a travel comes here for each tick.
 */
export async function quiet(tracking: Tracking, ms: number, isBrisk = false): Promise<void> {
  const { activity, alarms, backlogs } = tracking;
  // Fake timers leave the scheduler alone. Its timer fires after those that are due.
  const { scheduler } = process.getBuiltinModule('node:timers/promises');
  const held = new Map<Backlog, string>();
  const running = (): string[] => [...activity.running, ...alarms.delays(ms)];
  let isOver = false;

  async function askBacklog(backlog: Backlog): Promise<void> {
    if (!held.has(backlog)) held.set(backlog, `${backlog.name}, whose server has not answered`);
    const pending = await backlog.pending();
    if (pending) held.set(backlog, `${backlog.name}, which has ${pending}`);
    else held.delete(backlog);
  }

  async function rounds(): Promise<void> {
    for (let quietRounds = 0, busyRounds = 0; quietRounds < QUIET_ROUNDS && !isOver;) {
      const { starts, hasShortTimer } = activity;
      const wasIdle = running().length === 0;
      activity.hasShortTimer = false;
      await (isBrisk && !hasShortTimer && busyRounds < QUIET_ROUNDS
        ? scheduler.yield()
        : activity.unseen(() => scheduler.wait(1)));
      if (wasIdle) await Promise.all(backlogs.map((it) => activity.unseen(() => askBacklog(it))));
      const isQuiet = wasIdle && starts === activity.starts && held.size === 0 && running().length === 0;
      quietRounds = isQuiet && !(isBrisk && activity.hasShortTimer) ? quietRounds + 1 : 0;
      if (!isQuiet) busyRounds++;
    }
  }

  function late(): never {
    const left = [...new Set([...running(), ...held.values()])];
    const report = activity.failures.report();
    const lines = [
      `Background work has not ended after ${ms} ms. Still running:`,
      ...(left.length > 0 ? left : ['handlers that keep starting']).map((it) => `  ${it}`),
      ...(report ? [report.text] : []),
    ];
    const fix = 'pass a longer `timeout`, or give that work what it waits for. Under fake timers, advance them first.';
    throw new NestboxError('SETTLE_TIMEOUT', lines.join('\n'), { fix, ...(report && { cause: report.cause }) });
  }

  try {
    await within(ms, rounds(), late);
  } finally {
    isOver = true;
  }
}
