// What the command and a runner's process tell each other. Both ways it goes through files in a temporary folder.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export const SIDES = ['plain', 'nestbox'] as const;
export type Side = (typeof SIDES)[number];
export type Outcome = 'passed' | 'failed' | 'skipped';

export interface Job {
  /** Both sides have it where only `reuse` is compared. */
  readonly hasNestbox: boolean;
  /** The folder of this side, which holds its cache. */
  readonly directory: string;
  /** The runner's main file. */
  readonly bin: string;
  readonly args: readonly string[];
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

export interface Results {
  readonly files: readonly FileResult[];
  /** What fails the run apart from its spec files, such as each unhandled error. */
  readonly problems: readonly string[];
  /** Whether `--fast` has turned on the isolation that the config has off. */
  readonly isolated?: boolean;
  readonly configFile?: string;
  /** Whether the project's own config has nestbox. */
  readonly isConfigured: boolean;
}

/** The files in the folder of a side. All but the cache are made anew for each run. */
export function filesOf(directory: string): Record<keyof typeof NAMES, string> {
  const entries = Object.entries(NAMES).map(([key, name]) => [key, join(directory, name)]);
  return Object.fromEntries(entries) as Record<keyof typeof NAMES, string>;
}

const NAMES = {
  cache: 'cache',
  run: 'run',
  job: 'run/job.json',
  results: 'run/results.json',
  output: 'run/output.log',
  coverage: 'run/coverage',
  warnings: 'run/warnings',
  /** A character for each spec file that has begun. */
  progress: 'run/progress',
  /** A line of JSON for each builder that a spec file has loaded. */
  builders: 'run/builders',
  /** Exists if the runner had to be ended, because something kept it from exiting. */
  lingered: 'run/lingered',
};

/** How long a runner may stay after its last spec file and its teardown. */
export const LINGER_MS = 5000;

/** For the runner's process, which is given the folder as its only argument. */
export function readJob(): Job {
  return JSON.parse(readFileSync(filesOf(process.argv[2]!).job, 'utf8')) as Job;
}

/** Hands over the results, and ends the process if it does not end by itself. */
export function finishJob({ directory }: Job, results: Results): void {
  const files = filesOf(directory);
  writeFileSync(files.results, JSON.stringify(results));
  setTimeout(() => {
    writeFileSync(files.lingered, '');
    process.exit();
  }, LINGER_MS).unref();
}
