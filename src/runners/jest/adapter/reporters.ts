// How a spec file's result reaches Jest's reporters, in the main process.
import { createRequire } from 'node:module';
import { getOrMake } from '../../../host/get-or-make';
import { wrap } from '../../../host/patching';
import { missingMember } from '../../release-check';
import type { SpecCoverage } from '../counts';
import { type ProjectConfig, runningJestCore } from './core';
import { readLiteralsDirectly } from './istanbul';
import { isKnownJest } from './releases';

export interface SpecResult {
  readonly coverage?: SpecCoverage;
  readonly v8Coverage?: unknown;
}

export type Merge = (coverage: SpecCoverage) => void;

/** Stands between the results of one run and Jest's own coverage reporter. */
type Collect = (merge: Merge) => { add(result: SpecResult): void; finish(): void };

interface Reporter {
  onTestResult(test: unknown, result: SpecResult): void;
  onRunComplete(...args: unknown[]): Promise<void>;
}

interface Parts {
  runner: {
    default: { prototype: { on(event: string, listener: (args: [unknown, SpecResult]) => unknown): unknown } };
  };
  reporters: { CoverageReporter: { prototype: Reporter } };
}

const MEMBERS = `runner.default.prototype.on reporters.CoverageReporter.prototype.onTestResult
  reporters.CoverageReporter.prototype.onRunComplete`;
const PATCHED = Symbol.for('nestbox.coverage');

/** Shows `receive` each result before any reporter has it. @returns Whether that holds for this project's results. */
export function interceptCoverage(
  config: ProjectConfig,
  receive: (result: SpecResult) => void,
  collect: Collect,
): boolean {
  const load = createRequire(runningJestCore()!);
  if (config.runner !== load.resolve('jest-runner')) return false;
  const parts = { runner: load('jest-runner') as unknown, reporters: load('@jest/reporters') as unknown } as Parts;
  if (!isKnownJest(undefined, missingMember(parts, MEMBERS), 'coverage takes its usual time')) return false;
  const { prototype } = parts.reporters.CoverageReporter;
  if (PATCHED in prototype) return true;
  Object.defineProperty(prototype, PATCHED, { value: true });

  wrap(parts.runner.default.prototype, 'on', (on, [event, listener]) =>
    on(event, (args) => {
      if (event === 'test-file-success') receive(args[1]);
      return listener(args);
    }),
  );
  const collectors = new WeakMap<Reporter, ReturnType<Collect>>();
  wrap(prototype, 'onTestResult', (own, [test, result], reporter) => {
    // A subclass may read its map at any time.
    if (result.v8Coverage || Object.getPrototypeOf(reporter) !== prototype) return own(test, result);
    getOrMake(collectors, reporter, () => collect((coverage) => own(test, { coverage }))).add(result);
  });
  wrap(prototype, 'onRunComplete', (own, args, reporter) => {
    collectors.get(reporter)?.finish();
    const undo = readLiteralsDirectly(createRequire(load.resolve('@jest/reporters')));
    return own(...args).finally(undo);
  });
  return true;
}
