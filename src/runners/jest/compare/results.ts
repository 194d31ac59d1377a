// Jest's results processor under `nestbox compare`. It is called once the global teardown has run.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { FILES, type FileResult, LINGER_MS, openJob, report } from '../../compare/job';
import { runningJestVersion } from '../adapter/core';

/** The part of Jest's results that is used here. */
interface JestResults {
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

const JEST_COMMAND = /[\\/]jest(-cli)?[\\/]bin[\\/]jest\.js$/;

export default function processResults(results: JestResults): JestResults {
  const job = openJob()!;
  const problems = process.exitCode
    ? ['The exit code was set outside a test, as it is by a log after the tests are done.']
    : [];
  report(job, { runner: { name: 'jest', version: runningJestVersion() }, files: fileResultsOf(results), problems });
  const endLingering = (): void => {
    writeFileSync(join(job.directory, FILES.lingered), '');
    process.exit();
  };
  // Another program that calls Jest may still have work to do.
  if (JEST_COMMAND.test(require.main?.filename ?? '')) setTimeout(endLingering, LINGER_MS).unref();
  return results;
}

function fileResultsOf({ testResults }: JestResults): FileResult[] {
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
