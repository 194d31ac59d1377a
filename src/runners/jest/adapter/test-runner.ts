// What `databases` needs of Jest: to act around the spec files of a run, and to fail one of them.
import { wrap } from '../../../host/patching';
import type { Context } from './core';
import { type Listener, type Test, type TestRunner, isInBand, testRunner } from './runner-class';

interface Result {
  readonly numFailingTests: number;
  failureMessage?: string | null;
  testExecError?: { message: string; stack: string };
}

/** Is told of each spec file that has ended. @returns The faults that are to fail it. */
type Judge = (path: string, failure: string | undefined) => Promise<string[]>;

export interface Run {
  readonly projects: readonly Context[];
  /** The root config's `projects`, as paths and objects, with those that this run leaves out. */
  readonly listed: readonly unknown[];
  readonly rootDir: string;
  readonly hasGlobalSetup: boolean;
  readonly isInBand: boolean;
  readonly start: (judge: Judge) => Promise<void>;
  /** Fails the run as its first spec file. If an error were thrown, Jest would leave out the global teardowns. */
  readonly refuse: (message: string) => Promise<void>;
}

async function judgeResult(judge: Judge, { path }: Test, result: Result): Promise<void> {
  const hasFailed = result.numFailingTests > 0 || result.testExecError;
  const message = (await judge(path, hasFailed ? (result.failureMessage ?? '') : undefined)).join('\n\n');
  if (!message) return;
  result.testExecError ??= { message, stack: '' };
  const shown = `  ● The spec file has tried to use a closed database\n\n${message.replace(/^(?=.)/gm, '    ')}\n`;
  result.failureMessage = [result.failureMessage, shown].filter(Boolean).join('\n');
}

async function judgeError(judge: Judge, { path }: Test, error: { message: string; stack?: string }): Promise<object> {
  const faults = (await judge(path, error.message)).filter((it) => !error.message.includes(it));
  return faults.length > 0 ? { ...error, message: [error.message, ...faults].join('\n\n'), stack: error.stack } : error;
}

/** Has `around` run the spec files, which is after the global setups and before their teardowns. */
export function aroundTests(around: (run: Run) => Promise<void>): void {
  const runner = testRunner('it can copy no database');
  if (!runner) return;

  const failureListeners = new WeakMap<TestRunner, Listener>();
  const judges = new WeakMap<TestRunner, Judge>();
  /** Jest does not wait for the listeners of a file that has run in a worker. */
  const pending = new Set<Promise<unknown>>();
  wrap(runner, 'on', (on, [event, listener], self) => {
    if (event === 'test-file-failure') failureListeners.set(self, listener);
    if (event !== 'test-file-failure' && event !== 'test-file-success') return on(event, listener);
    const report = async ([file, outcome]: Parameters<Listener>[0]): Promise<unknown> => {
      const judge = judges.get(self);
      if (judge && event === 'test-file-failure')
        return listener([file, await judgeError(judge, file, outcome as Error)]);
      if (judge) await judgeResult(judge, file, outcome as Result);
      return listener([file, outcome]);
    };
    return on(event, (ended) => {
      const reported = report(ended).finally(() => pending.delete(reported));
      pending.add(reported);
      return reported;
    });
  });
  wrap(runner, 'runTests', (runTests, args, self) => {
    const [files, , options] = args;
    const { projects = [], rootDir = process.cwd(), globalSetup } = self._globalConfig ?? {};
    return around({
      projects: [...new Set(files.map(({ context }) => context))],
      listed: projects as unknown[],
      rootDir: rootDir as string,
      hasGlobalSetup: Boolean(globalSetup),
      isInBand: isInBand(options),
      start: async (judge) => {
        judges.set(self, judge);
        await runTests(...args).finally(() => Promise.allSettled(pending));
      },
      refuse: async (message) => {
        const reportFailure = failureListeners.get(self);
        if (!reportFailure || !files[0]) throw new Error(message);
        await reportFailure([files[0], { message, stack: '' }]);
      },
    });
  });
}
