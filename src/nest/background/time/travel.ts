import { NestboxError } from '../../../errors/errors';
import { within } from '../../../host/within';
import type { Tracking } from '../libraries/library';
import { quiet } from '../quiet';
import type { Due } from './alarms';
import { setDate } from './date';

const MAX_TICKS = 10_000;

type Ticks = readonly [name: string, count: number];

/** Moves the date on by `ms`, and stops wherever something falls due. @param timeout For the work of each stop. */
export async function travel(tracking: Tracking, ms: number, timeout: number): Promise<void> {
  const { activity, alarms } = tracking;
  // What is running belongs to the present, and may still schedule something.
  await quiet(tracking, timeout);
  alarms.hold();
  try {
    const start = Date.now();
    const end = start + ms;
    let due = await dueUntil(tracking, end, timeout);
    refuseTooMany(due.map(({ name, ticksUntil }) => [name, ticksUntil?.(end) ?? 1]));

    const ran: Ticks[] = [];
    while (due[0]) {
      const [next] = due;
      ran.push([next.name, 1]);
      // Jobs can schedule others, which could not be counted before.
      if (ran.length > MAX_TICKS) refuseTooMany(ran);
      setDate(Math.max(next.at, start));
      await activity.unseen(() => next.run());
      await quiet(tracking, timeout, true);
      due = await dueUntil(tracking, end, timeout);
    }
    setDate(Math.max(end, Date.now()));
  } finally {
    alarms.release();
  }
  await quiet(tracking, timeout);
}

/** The earliest comes first. */
async function dueUntil({ activity, alarms, backlogs }: Tracking, end: number, timeout: number): Promise<Due[]> {
  const late = (): never => {
    throw new NestboxError('SETTLE_TIMEOUT', `The server of a queue has not answered after ${timeout} ms.`);
  };
  const asking = Promise.all(backlogs.map((it) => activity.unseen(() => it.next())));
  const queued = backlogs.length > 0 ? await within(timeout, asking, late) : [];
  const all = [...alarms.due(), ...queued.flatMap((it) => it ?? [])];
  return all.filter(({ at }) => at <= end).sort((a, b) => a.at - b.at);
}

function refuseTooMany(ticks: readonly Ticks[]): void {
  const byName = new Map<string, number>();
  let total = 0;
  for (const [name, count] of ticks) {
    byName.set(name, (byName.get(name) ?? 0) + count);
    total += count;
  }
  if (total <= MAX_TICKS) return;
  const [name] = [...byName].sort(([, a], [, b]) => b - a)[0]!;
  const reason = `This travel would run more than ${MAX_TICKS.toLocaleString('en')} ticks, most of them of ${name}.`;
  const fix =
    'travel less far, or take that job out: override its provider, or delete it from SchedulerRegistry or its queue.';
  throw new NestboxError('TOO_MANY_TICKS', reason, { fix });
}
