// The class with which Jest's main process runs the spec files.
import { createRequire } from 'node:module';
import type { Fields } from '../../../host/predicates';
import { wrap } from '../../../host/patching';
import { missingMember } from '../../release-check';
import { type Context, type ProjectConfig, runningJestCore, runningJestVersion } from './core';
import { isKnownJest } from './releases';

export interface Test {
  readonly path: string;
  readonly context: Context;
}

export type Listener = (event: [Test, ...unknown[]]) => unknown;

export interface TestRunner {
  readonly _globalConfig: Fields;
  readonly _context: Fields;
  on(event: string, listener: Listener): unknown;
  runTests(tests: readonly Test[], watcher: { isInterrupted(): boolean }, options?: RunOptions): Promise<void>;
}

interface RunOptions {
  readonly serial?: boolean;
}

export function isInBand(options: RunOptions | undefined): boolean {
  return options?.serial !== false;
}

/** Its prototype, unless nestbox does not know it. */
export function testRunner(fallback: string, version?: string): TestRunner | undefined {
  const runner = createRequire(runningJestCore()!)('jest-runner') as { default: { prototype: TestRunner } };
  const missing = missingMember(runner, 'default.prototype.runTests default.prototype.on');
  return isKnownJest(version, missing, fallback) ? runner.default.prototype : undefined;
}

/** Has `around` make each run that starts workers. It is shown the config of each spec file. */
export function aroundWorkers(around: (configs: ProjectConfig[], run: () => Promise<void>) => Promise<void>): void {
  const runner = testRunner("its workers go without Node's compile cache", runningJestVersion());
  if (!runner) return;
  wrap(runner, 'runTests', (runTests, args) => {
    const [tests, , options] = args;
    if (isInBand(options)) return runTests(...args);
    const configs = tests.map(({ context }) => context.config);
    return around(configs, () => runTests(...args));
  });
}

/** Has Jest run those of the spec files that `choose` gives, once it has sharded and sorted them. */
export function chooseSpecFiles(choose: (tests: readonly Test[]) => readonly Test[]): void {
  const runner = testRunner('it runs every spec file');
  if (runner) wrap(runner, 'runTests', (runTests, [tests, ...rest]) => runTests(choose(tests), ...rest));
}
