import type { FileResult } from '../run/job';

/** The part of Jest's results that is used here. */
export interface JestResults {
  readonly testResults: readonly {
    readonly testFilePath: string;
    readonly displayName?: { readonly name: string };
    readonly testExecError?: { readonly message?: string };
    readonly failureMessage?: string | null;
    readonly testResults: readonly {
      readonly ancestorTitles: readonly string[];
      readonly title: string;
      readonly status: string;
      readonly failureMessages: readonly string[];
    }[];
  }[];
}

export function fileResultsOfJest({ testResults }: JestResults): FileResult[] {
  return testResults.map(({ testFilePath, displayName, testExecError, failureMessage, testResults: tests }) => ({
    path: testFilePath,
    project: displayName?.name ?? '',
    // The message begins with the failures of the tests, if there are any.
    failure:
      testExecError && (failureMessage ?? testExecError.message ?? '').replace(/^[^]*?failed to run\S*\s*\n/, ''),
    crashed: /^(A jest worker process|Jest worker (encountered|ran out))/.test(testExecError?.message ?? ''),
    tests: tests.map(({ ancestorTitles, title, status, failureMessages }) => ({
      titles: [...ancestorTitles, title],
      outcome: status === 'passed' || status === 'failed' ? status : 'skipped',
      failure: failureMessages[0],
    })),
  }));
}
