import * as vitest from 'vitest';

/** The part of the object that runs a spec file in a worker that nestbox uses. */
export interface TestRunner {
  onBeforeRunSuite: (this: TestRunner, suite: unknown) => unknown;
  onAfterRunFiles: (this: TestRunner, files: unknown) => unknown;
}

type RunnerClass = new (config: unknown) => TestRunner;

/** Vitest 4.1 has moved the class, and warns of an import from its old place. */
export async function loadTestRunner(): Promise<RunnerClass> {
  const oldPlace = 'vitest/runners';
  const moved = (vitest as { TestRunner?: unknown }).TestRunner as RunnerClass | undefined;
  return moved ?? ((await import(oldPlace)) as { VitestTestRunner: RunnerClass }).VitestTestRunner;
}

/** Runs `work` when Vitest has taken this spec file's results and coverage. No hook that a spec can add is that late. */
export function afterFile(type: RunnerClass, work: () => Promise<void>): void {
  const prototype = type.prototype as TestRunner;
  const { onBeforeRunSuite } = prototype;
  // Only the runner's own `onAfterRunFiles` takes the coverage, so this first waits to be shown the runner.
  prototype.onBeforeRunSuite = function (suite): unknown {
    prototype.onBeforeRunSuite = onBeforeRunSuite;
    afterRunOf(this, work);
    return onBeforeRunSuite.call(this, suite);
  };
}

/** Runs `work` once, after all that the runner has been given so far to do at the end of its spec file. */
export function afterRunOf(runner: TestRunner, work: () => Promise<void>): void {
  const { onAfterRunFiles } = runner;
  runner.onAfterRunFiles = async (files): Promise<void> => {
    runner.onAfterRunFiles = onAfterRunFiles;
    await onAfterRunFiles.call(runner, files);
    await work();
  };
}
