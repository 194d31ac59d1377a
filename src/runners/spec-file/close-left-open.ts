import { printWarning } from '../../container/report';
import { type Supervisor, testRun } from '../../container/test-run';
import { within } from '../../host/within';
import { messageOf } from '../../errors/names';
import { type Activity, CLOSING_MS, type PendingTimer, SOON_MS, now, wait } from './activity';
import { postponeErrors } from './postpone-errors';
import { Quarantine } from './quarantine';

/** Closing a module closes its server, which runs hooks. Each outer limit is longer, so that the innermost is reported. */
const PATIENCE_MS = { hook: 2000, server: 2300, module: 2600 };

/** @param onSwitch Is told when the running code changes from the spec's to closing's, or back. */
export type Close = (onSwitch?: (isClosing: boolean) => void) => Promise<void>;

/**
 * Gives what closes the modules that a spec file left open, if it also left something that holds the process or a port.
 * A provider whose start hook never ran is closed only as a last resort, and a failure is told only if something stays.
 */
export function planClosing(specFile: string, activity: Activity, console: Console): Close | undefined {
  const left = [...(testRun().open ?? [])];
  testRun().open?.clear();
  const holding = (): PendingTimer[] => activity.pendingTimers().filter(({ timer }) => timer.hasRef());
  const open = holding().length > 0 || activity.hasHandles() ? left.filter((it) => it.needsClosing()) : [];
  if (open.length === 0) return undefined;

  /** Waits for what may end by itself, and tells whether anything stays. */
  const stays = async (counts: (timer: PendingTimer) => boolean, patience = CLOSING_MS): Promise<boolean> => {
    for (const start = now(); holding().some(counts) || activity.hasHandles(); await wait(5)) {
      const endsSoon = activity.hasRequests() || holding().some(({ dueAt }) => dueAt < start + patience);
      if (now() > start + (endsSoon ? patience : CLOSING_MS)) return true;
    }
    return false;
  };

  const closeAll: Close = async (onSwitch) => {
    const failures = new Map<string, string>();
    const quarantine = new Quarantine(console, (what) => failures.set('', `a closing hook ${what}`), onSwitch);
    const isSpecs = ({ timer }: PendingTimer): boolean => !quarantine.owns(timer);
    try {
      for (const unstarted of [false, true]) {
        await quarantine.run(() =>
          Promise.all(open.map((it) => it.closeUnder({ unstarted, run: stepRunner(failures) }))),
        );
        if (!(await stays(isSpecs))) return;
      }
      // A timeout ends in time, so only what never ends is worth a warning.
      if (!activity.hasHandles() && !holding().some((it) => isSpecs(it) && it.dueAt === Infinity)) return;
    } finally {
      quarantine.end();
    }
    for (const failure of failures.values()) {
      const message = `${specFile} left a module open. When nestbox closed it, ${failure}`;
      printWarning('CLOSE_FAILED', `${message}\nFix: close the module in the spec, or override the provider.`);
    }
  };
  return (onSwitch) =>
    postponeErrors(async () => {
      if (await stays(() => true, SOON_MS)) await closeAll(onSwitch);
    });
}

/** Notes the first failure of each provider. */
function stepRunner(failures: Map<string, string>): Supervisor['run'] {
  /** Each resolves when any step starts or ends, which gives the steps around it more time. */
  const waiting = new Set<() => void>();
  const noteProgress = (): void => waiting.forEach((wake) => wake());
  return async (subject, kind, step) => {
    // "Queue.onModuleDestroy()" and "Queue.onApplicationShutdown()" are one provider.
    const key = subject.replace(/\.\w+\(\)$/, '');
    const fail = (what: string): void => {
      if (!failures.has(key)) failures.set(key, `${subject} ${what}`);
    };
    noteProgress();
    const done = new Promise((resolve) => resolve(step()))
      .catch((error: unknown) => fail(`threw: ${messageOf(error)}`))
      .then(() => 'done');
    let outcome: string;
    do {
      const progress = new Promise<string>((resolve) => {
        if (kind !== 'hook') waiting.add(() => resolve('progress'));
      });
      outcome = await within(PATIENCE_MS[kind], Promise.race([done, progress]), () => 'late');
    } while (outcome === 'progress');
    if (outcome === 'late') fail(`did not finish within ${PATIENCE_MS.hook / 1000} seconds.`);
    noteProgress();
  };
}
