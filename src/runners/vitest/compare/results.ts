import type { RunnerTask, RunnerTestFile } from 'vitest';
import { messageOf } from '../../../errors/names';
import { isObject } from '../../../host/predicates';
import type { FileResult, Outcome, TestResult } from '../../compare/job';

const OUTCOMES: Record<string, Outcome> = { pass: 'passed', fail: 'failed', skip: 'skipped', todo: 'skipped' };

export function fileResultsOfVitest(files: readonly RunnerTestFile[]): FileResult[] {
  return files.map((file) => {
    const tests: TestResult[] = [];
    const errors: unknown[] = [];
    const visit = (task: RunnerTask, titles: readonly string[]): void => {
      const outcome = outcomeOfTask(task);
      if (task.type === 'suite') {
        for (const child of task.tasks) visit(child, [...titles, child.name]);
        // An inner suite's `beforeAll` runs before this one's `afterAll`, which may fail only because of it.
        errors.push(...(task.result?.errors ?? []));
      } else if (outcome) tests.push({ titles, outcome, failure: textOfErrors(task.result?.errors) });
    };
    visit(file, []);
    const crashed = outcomeOfTask(file) === undefined;
    const failure = crashed ? 'The spec file did not finish.' : textOfErrors(errors);
    return { path: file.filepath, project: file.projectName ?? '', failure, crashed, tests };
  });
}

/** `undefined` for a task that never ended. */
function outcomeOfTask({ result, mode }: RunnerTask): Outcome | undefined {
  return OUTCOMES[result?.state ?? mode];
}

/** The first error with its stack, or `undefined` if there is none. */
export function textOfErrors([error]: readonly unknown[] = []): string | undefined {
  if (error === undefined) return undefined;
  const stack = isObject(error) && typeof error.stack === 'string' ? error.stack : '';
  return stack.includes(messageOf(error)) ? stack : `${messageOf(error)}\n${stack}`;
}
