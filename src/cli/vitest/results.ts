import type { RunnerTask, RunnerTestFile } from 'vitest';
import { messageOf } from '../../metadata/names';
import { isObject } from '../../metadata/predicates';
import type { FileResult, TestResult } from '../run/job';

export function fileResultsOfVitest(files: readonly RunnerTestFile[]): FileResult[] {
  return files.map((file) => {
    const tests: TestResult[] = [];
    const errors: unknown[] = [];
    const visit = (task: RunnerTask, titles: readonly string[]): void => {
      const state = task.result?.state ?? task.mode;
      const outcome = state === 'pass' ? 'passed' : state === 'fail' ? 'failed' : 'skipped';
      const hasEnded = outcome !== 'skipped' || state === 'skip' || state === 'todo';
      if (task.type === 'suite') {
        errors.push(...(task.result?.errors ?? []));
        for (const child of task.tasks) visit(child, [...titles, child.name]);
      } else if (hasEnded) tests.push({ titles, outcome, failure: textOfErrors(task.result?.errors) });
      if (!hasEnded && task === file) errors.push('The spec file did not finish.');
    };
    visit(file, []);
    return { path: file.filepath, project: file.projectName ?? '', failure: textOfErrors(errors), tests };
  });
}

/** The first error with its stack, or `undefined` if there is none. */
export function textOfErrors([error]: readonly unknown[] = []): string | undefined {
  if (error === undefined) return undefined;
  const stack = isObject(error) && typeof error.stack === 'string' ? error.stack : '';
  return stack.includes(messageOf(error)) ? stack : `${messageOf(error)}\n${stack}`;
}
