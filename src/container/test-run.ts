import type { WarningCode } from '../errors/errors';

/** What a call that nobody stubbed does: return another double, return `undefined`, or throw. */
export type Unstubbed = 'mock' | 'undefined' | 'throw';

/** Whether warnings are printed, dropped, or thrown. */
export type WarningMode = 'print' | 'silent' | 'error';

/** One mode for all warnings, or a mode for each code. */
export type WarningModes = WarningMode | Partial<Record<WarningCode | 'default', WarningMode>>;

/** What the Jest preset or the Vitest plugin has set up for the current spec file. */
export interface TestRun {
  readonly unstubbed?: Unstubbed;
  readonly warnings?: WarningModes;
  /** Whether no other spec file of the run, in any worker, has printed the warning that has this key. */
  readonly isFirstToWarn?: (code: string, key: string) => boolean;
  /** Under `autoClose`, what closes each container that is still open. */
  readonly open?: Map<object, () => unknown>;
}

const KEY = Symbol.for('nestbox.run');
const DATABASES = Symbol.for('nestbox.databases');
/** On the global object, so that every copy of nestbox in a spec file finds them. */
const holder = globalThis as { [KEY]?: TestRun; [DATABASES]?: TestDatabases };

export function testRun(): TestRun {
  return holder[KEY] ?? {};
}

export function setTestRun(run: TestRun): void {
  holder[KEY] = run;
}

/** This worker's copies, where the runner has the option `databases`. They are there also when nestbox is off. */
export interface TestDatabases {
  reset(): Promise<void>;
}

export function testDatabases(): TestDatabases | undefined {
  return holder[DATABASES];
}

export function setTestDatabases(databases: TestDatabases): void {
  holder[DATABASES] = databases;
}
