import type { WarningCode } from '../errors/errors';

/** What a call that nobody stubbed does: return another double, return `undefined`, or throw. */
export type Unstubbed = 'mock' | 'undefined' | 'throw';

/** Whether warnings are printed, dropped, or thrown. */
export type WarningMode = 'print' | 'silent' | 'error';

/** One mode for all warnings, or a mode for each code. */
export type WarningModes = WarningMode | Partial<Record<WarningCode | 'CLOSE_FAILED' | 'default', WarningMode>>;

/** How a test runner closes a container. */
export interface Supervisor {
  /** Whether to close a provider that has a start hook which never ran. */
  readonly unstarted: boolean;
  /** Runs one step of closing. It never rejects, and gives up on a step that hangs. */
  readonly run: (subject: string, kind: 'hook' | 'server' | 'module', step: () => unknown) => Promise<void>;
}

/** What the Jest preset or the Vitest plugin has set up for the current spec file. */
export interface TestRun {
  readonly unstubbed?: Unstubbed;
  readonly warnings?: WarningModes;
  /** Whether no other spec file of the run, in any worker, has printed the warning that has this key. */
  readonly isFirstToWarn?: (code: string, key: string) => boolean;
  /** The containers that are still to be closed, if the runner closes them. */
  readonly open?: Set<{ needsClosing(): boolean; closeUnder(supervisor: Supervisor): Promise<void> }>;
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
  noteApplication(): void;
}

export function testDatabases(): TestDatabases | undefined {
  return holder[DATABASES];
}

export function setTestDatabases(databases: TestDatabases): void {
  holder[DATABASES] = databases;
}
