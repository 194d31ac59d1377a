// The class with which Jest's main process runs the spec files.
import { createRequire } from 'node:module';
import { beforeCall, wrap } from '../../../host/patching';
import { missingMember } from '../../release-check';
import { type Context, runningJestCore } from './core';
import { isKnownJest } from './releases';

interface SpecFile {
  readonly context: Context;
}

type Listener = (event: [SpecFile, unknown]) => unknown;

interface TestRunner {
  readonly _globalConfig?: { readonly rootDir: string };
  on(event: string, listener: Listener): unknown;
  runTests(files: readonly SpecFile[], ...rest: unknown[]): Promise<void>;
}

export interface Run {
  readonly projects: readonly Context[];
  readonly rootDir: string;
  readonly start: () => Promise<void>;
  /** Fails the run as its first spec file. If the error were thrown, Jest would leave out the global teardowns. */
  readonly refuse: (error: Error) => Promise<void>;
}

/** Has `around` run the spec files, which is after the global setups and before their teardowns. */
export function aroundTests(around: (run: Run) => Promise<void>): void {
  const core = runningJestCore();
  if (!core) return;
  const runner = createRequire(core)('jest-runner') as { default: { prototype: TestRunner } };
  const missing = missingMember(runner, 'default.prototype.runTests default.prototype.on');
  if (!isKnownJest(undefined, missing, 'it can copy no database')) return;

  const failureListeners = new WeakMap<TestRunner, Listener>();
  beforeCall(runner.default.prototype, 'on', ([event, listener], self) => {
    if (event === 'test-file-failure') failureListeners.set(self, listener);
  });
  wrap(runner.default.prototype, 'runTests', (runTests, args, self) => {
    const [files] = args;
    return around({
      projects: [...new Set(files.map(({ context }) => context))],
      rootDir: self._globalConfig?.rootDir ?? process.cwd(),
      start: () => runTests(...args),
      refuse: async (error) => {
        const reportFailure = failureListeners.get(self);
        if (!reportFailure || !files[0]) throw error;
        await reportFailure([files[0], { message: error.message, stack: '' }]);
      },
    });
  });
}
