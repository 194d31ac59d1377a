import { within } from '../container/deadline';
import { type Supervise, type TestRun, setTestRun, testRun } from '../container/test-run';
import { messageOf } from '../metadata/names';
import type { RunnerOptions } from './options';
import { warningClaims } from './run-directory';

/** A server's closing runs hooks, and a module's runs both, so each waits a little longer than what it contains. */
const PATIENCE_MS = { hook: 2000, server: 2300, module: 2600 };

/** For the runner's limit on its own hook, which the deadlines here make needless. */
export const NO_TIMEOUT = 2 ** 31 - 1;

/** Makes the options known to the spec file that is about to load. */
export function startSpecFile(specFile: string, { unstubbed, warnings, autoClose = true }: RunnerOptions): TestRun {
  const isFirstToWarn = warningClaims(specFile);
  const run: TestRun = { unstubbed, warnings, isFirstToWarn, open: autoClose ? new Set() : undefined };
  setTestRun(run);
  return run;
}

/** Closes what a spec file left open. Whatever goes wrong is a warning, once for each provider. */
export async function closeLeftOpen(specFile: string, useRealTimers: () => unknown): Promise<void> {
  const { open, warnings } = testRun();
  if (!open?.size) return;
  // Under fake timers a hook could neither wait nor clear a real interval.
  useRealTimers();
  const failures = new Map<string, string>();
  await divertErrors(
    (error) => failures.set('', `a closing hook started work that threw: ${messageOf(error)}`),
    () => Promise.all([...open].map((container) => container.closeUnder(supervisor(failures)))),
  );
  open.clear();

  if ((process.env.NESTBOX_WARNINGS || warnings) === 'silent') return;
  for (const failure of failures.values()) {
    process.stderr.write(
      `nestbox: CLOSE_FAILED  ${specFile} left a module open. When nestbox closed it, ${failure}\n` +
        '  Fix: close the module in the spec, or override the provider.\n',
    );
  }
}

/** Keeps uncaught errors from the runner, which would fail the spec file for them, while `work` runs. */
async function divertErrors(listener: (error: unknown) => void, work: () => Promise<unknown>): Promise<void> {
  // A spec's own `process` is a copy under Jest.
  const real = process.getBuiltinModule('node:vm').runInThisContext('process') as NodeJS.EventEmitter;
  const events = ['uncaughtException', 'unhandledRejection'];
  const runners = events.map((event) => real.rawListeners(event) as (typeof listener)[]);
  for (const event of events) real.removeAllListeners(event).on(event, listener);
  try {
    await work();
    // Node reports a rejection that nobody handled only once the microtasks have run.
    await process.getBuiltinModule('node:timers/promises').scheduler.yield();
  } finally {
    for (const [index, event] of events.entries()) {
      real.off(event, listener);
      for (const earlier of runners[index]!) real.on(event, earlier);
    }
  }
}

function supervisor(failures: Map<string, string>): Supervise {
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
