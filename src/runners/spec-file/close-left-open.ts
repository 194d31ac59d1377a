import { testRun } from '../../container/test-run';
import { messageOf } from '../../errors/names';
import { within } from '../../host/within';

const PATIENCE_MS = 10_000;

/** For the runner's hook that calls {@link closeLeftOpen}, which has a better message for a hang. */
export const CLOSING_TIMEOUT_MS = 2 * PATIENCE_MS;

const FIX = 'Fix: mend the closing hook, override its provider, or close the module in the spec.';

/** Closes the modules that the spec file left open. One that fails or hangs holds up no other, and fails the file. */
export async function closeLeftOpen(useRealTimers: () => unknown): Promise<void> {
  const open = [...(testRun().open?.values() ?? [])];
  if (open.length === 0) return;
  // A closing hook may wait for a timer.
  useRealTimers();
  const outcomes = await Promise.allSettled(open.map(closeInTime));
  const errors = outcomes.flatMap((outcome): unknown[] => (outcome.status === 'rejected' ? [outcome.reason] : []));
  if (errors.length === 0) return;
  const reasons = [...new Set(errors.map(messageOf))].join('; ');
  throw new Error(`autoClose could not close a module that this file left open: ${reasons}\n${FIX}`, {
    cause: errors[0],
  });
}

function closeInTime(close: () => unknown): Promise<unknown> {
  return within(PATIENCE_MS, Promise.resolve().then(close), () => {
    throw new Error(`it was still closing after ${PATIENCE_MS / 1000} seconds`);
  });
}
