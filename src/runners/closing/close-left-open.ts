import { within } from '../../host/within';
import { printWarning } from '../../container/report';
import { type Supervisor, testRun } from '../../container/test-run';
import { messageOf } from '../../metadata/errors/names';
import type { MarkLate } from './late-work';
import type { OpenHandles } from './open-handles';
import { Quarantine } from './quarantine';
import { STOPPING_MS, scheduler } from './real-process';

/** Closing a module closes its server, which runs hooks. Each outer limit is longer, so that the innermost is reported. */
const PATIENCE_MS = { hook: 2000, server: 2300, module: 2600 };

/**
 * Closes the modules that a spec file left open, once the runner has its results and its coverage. A provider whose
 * start hook never ran is closed only as a last resort, and a failure is told only if something stays open.
 * @param markLate For a runner whose process outlives the spec file, so that the spec's late work can fail the run.
 */
export async function closeLeftOpen(
  specFile: string,
  handles: OpenHandles,
  console: Console,
  markLate?: MarkLate,
): Promise<void> {
  const open = [...(testRun().open ?? [])].filter((container) => container.needsClosing());
  testRun().open?.clear();
  if (open.length === 0) return;
  if (!markLate) await scheduler.wait(STOPPING_MS);
  const failures = new Map<string, string>();
  const quarantine = new Quarantine(console, (what) => failures.set('', `a closing hook ${what}`), markLate);
  const isSpecs = (timer: NodeJS.Timeout): boolean => !quarantine.owns(timer);
  const close = (unstarted: boolean): Promise<unknown> =>
    quarantine.run(() => Promise.all(open.map((it) => it.closeUnder({ unstarted, run: stepRunner(failures) }))));
  let staysOpen: boolean;
  try {
    await close(false);
    staysOpen = await handles.stayOpen(isSpecs);
    if (staysOpen || handles.mayPoll(isSpecs)) await close(true);
    staysOpen &&= await handles.stayOpen(isSpecs);
  } finally {
    await quarantine.end();
  }
  for (const failure of staysOpen ? failures.values() : []) {
    const message = `${specFile} left a module open. When nestbox closed it, ${failure}`;
    printWarning('CLOSE_FAILED', `${message}\nFix: close the module in the spec, or override the provider.`);
  }
}

/** Notes the first failure of each provider. */
function stepRunner(failures: Map<string, string>): Supervisor['run'] {
  /** Each resolves when any step starts or ends, which gives the steps around it more time. */
  const waiting = new Set<() => void>();
  const noteProgress = (): void => waiting.forEach((wake) => wake());
  return async (subject, kind, step) => {
    // "Queue.onModuleDestroy()" and "Queue.onApplicationShutdown()" are one provider.
    const key = subject.replace(/\.\w+\(\)$/, '');
    const fail = (what: string): void => void (failures.has(key) || failures.set(key, `${subject} ${what}`));
    noteProgress();
    const done = new Promise((resolve) => resolve(step())).then(
      () => 'done',
      (error: unknown) => (fail(`threw: ${messageOf(error)}`), 'done'),
    );
    let outcome: string;
    do {
      const progress = new Promise<string>((resolve) => kind === 'hook' || waiting.add(() => resolve('progress')));
      outcome = await within(PATIENCE_MS[kind], Promise.race([done, progress]), () => 'late');
    } while (outcome === 'progress');
    if (outcome === 'late') fail(`did not finish within ${PATIENCE_MS.hook / 1000} seconds.`);
    noteProgress();
  };
}
