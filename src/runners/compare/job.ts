// What `nestbox compare` and the runners that the user's command starts tell each other. Both ways it goes through the
// files of a temporary folder, which the variable `NESTBOX_COMPARE` names.
import { appendFileSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export const SIDES = ['plain', 'nestbox'] as const;
export type Side = (typeof SIDES)[number];
export type Outcome = 'passed' | 'failed' | 'skipped';
export type RunnerName = 'jest' | 'vitest';

/** One run of the user's command. */
export interface Job {
  readonly directory: string;
  /** The cache of this side, which lasts from one run to the next. */
  readonly cache: string;
  readonly fast: boolean;
  /** For a runner that shuffles, so that it does so alike in every run. */
  readonly seed: number;
  /** Whether to find out which builder each spec file gets, where that takes time. */
  readonly probes: boolean;
  /** The only spec files to run. */
  readonly files?: readonly string[];
}

export interface TestResult {
  /** The names of its `describe` blocks, and its own. */
  readonly titles: readonly string[];
  readonly outcome: Outcome;
  readonly failure?: string;
}

export interface FileResult {
  readonly path: string;
  /** Tells apart the projects that run the same file. */
  readonly project: string;
  /** What went wrong outside its tests: while it loaded, or in a hook. */
  readonly failure?: string;
  /** Whether its worker died. */
  readonly crashed?: boolean;
  readonly tests: readonly TestResult[];
}

/** What one runner reports. */
export interface Results {
  readonly runner: { readonly name: RunnerName; readonly version: string };
  readonly files: readonly FileResult[];
  /** What fails the run apart from its spec files, such as each unhandled error. */
  readonly problems: readonly string[];
  /** Whether `--fast` has turned on the isolation that the config has off. */
  readonly isolated?: boolean;
}

/** A runner that was started without nestbox in its config. */
export interface Unconfigured {
  readonly runner: RunnerName;
  readonly cwd: string;
}

/** The files of a run. */
export const FILES = {
  job: 'job.json',
  /** What the command has printed. */
  output: 'output.log',
  /** The run's directory, which has nestbox's warnings and notes. */
  said: 'said',
  /** A character for each spec file that has begun. */
  progress: 'progress',
  /** A line of JSON for each builder that a spec file has loaded. */
  builders: 'builders',
  /** A line of JSON for each {@link Unconfigured}. */
  unconfigured: 'unconfigured',
  /** Exists if a runner had to be ended, because something kept it from exiting. */
  lingered: 'lingered',
  /** A folder for each runner that has begun. It has `coverage`, and in `results` a line of JSON for each of its runs. */
  reports: 'reports',
};

/** How long a runner may stay after its last spec file and its teardown. */
export const LINGER_MS = 5000;

/** The run that this process is to report on. There is none for what a reporting runner starts, such as its workers. */
export function openJob(): Job | undefined {
  const { NESTBOX_COMPARE: directory, NESTBOX_REPORTING: reporting } = process.env;
  if (!directory || (reporting && reporting !== String(process.pid))) return undefined;
  return JSON.parse(readFileSync(join(directory, FILES.job), 'utf8')) as Job;
}

export function coverageDirectoryOf(job: Job): string {
  return join(reportDirectoryOf(job), 'coverage');
}

/** Call before the runner starts its workers. From now on, it is an error if it ends without results. */
export function beginReport(job: Job): void {
  process.env.NESTBOX_REPORTING = String(process.pid);
  mkdirSync(reportDirectoryOf(job), { recursive: true });
}

export function report(job: Job, results: Results): void {
  mkdirSync(reportDirectoryOf(job), { recursive: true });
  appendFileSync(join(reportDirectoryOf(job), 'results'), `${JSON.stringify(results)}\n`);
}

/** Ends a runner that would report nothing and might write snapshots, or its worker. */
export function endUnconfigured({ directory }: Job, runner: RunnerName): never {
  const unconfigured: Unconfigured = { runner, cwd: process.cwd() };
  appendFileSync(join(directory, FILES.unconfigured), `${JSON.stringify(unconfigured)}\n`);
  process.exit(1);
}

function reportDirectoryOf({ directory }: Job): string {
  return join(directory, FILES.reports, String(process.pid));
}
