// What the shared part of `skipUnchanged` needs to know of a runner.
import type { Isolation } from '../../../databases/options';
import type { Fields } from '../../../host/predicates';
import type { RunnerOptions } from '../../options';
import { sayOnce } from '../../run-directory';
import type { Job } from '../job';

export interface Project {
  /** Tells it from the config's other projects, in any checkout. */
  readonly name: string;
  /** What its workers call it. */
  readonly id: string;
  readonly directory: string;
  /** All settings that can change a result. */
  readonly config: unknown;
  /** The files that every spec file depends on, such as the config's own. */
  readonly files: readonly string[];
  /** The folders of those of the runner's packages that no trace shows. */
  readonly tools: readonly string[];
  /** What its spec files find in `process.env`. */
  readonly env: Record<string, string | undefined>;
  /** Node's flags for a worker, besides those of the main process. */
  readonly execArgv: readonly string[];
  readonly ignoreEnv: readonly string[];
  readonly isolations: readonly Isolation[];
  /** The extensions that an import may leave out. */
  readonly extensions: readonly string[];
  /** Gives the code that a spec file would get now, and rejects if it would get an error. */
  compile(id: string, how: string): Promise<string>;
  /** Whether the runner has to compile each module all the same, as it does to learn what to watch. */
  readonly compilesAll: boolean;
  /** Whether a module's code follows from its source and the settings alone, so that it need not be compiled to tell. */
  isCompiledAlone(path: string): boolean;
}

export interface SpecFile {
  readonly path: string;
  /** `undefined` where the option is off. */
  readonly project: Project | undefined;
}

/** What the runner has reported of a spec file whose tests all ran and passed. */
export interface Report {
  /** JSON. */
  readonly result: string;
  readonly coverage?: string;
  readonly snapshotFile?: string;
}

export type Outcome = Report | { readonly obstacle: string };

export const NOT_ALL_PASSED = { obstacle: 'not all of its tests ran and passed at the first attempt' };
export const RUN_FAILED = { obstacle: 'an error outside any test failed the run' };
export const WROTE_SNAPSHOT = { obstacle: 'it wrote a snapshot' };

export interface Runner<F extends SpecFile> {
  readonly directory: string;
  readonly coverage: string | undefined;
  /** How the paths begin of the files that it writes for its workers. */
  readonly ownPaths: readonly string[];
  /** Whether the main process is free to check records while spec files run. */
  readonly mayCheckMeanwhile: boolean;
  /** Why every spec file has to run. They are still recorded. */
  readonly runsAll: string | undefined;
  /** @param job What the workers are to find in `NESTBOX_UNCHANGED`. */
  run(files: F[], job: Job): Promise<void>;
  isInterrupted(): boolean;
  outcomeOf(file: F): Outcome;
  /** Reports a recorded result as if the spec file had run. */
  replay(file: F, result: string, coverage: string | undefined): Promise<void>;
}

export function ignoredBy({ skipUnchanged }: RunnerOptions): readonly string[] {
  return (typeof skipUnchanged === 'object' && skipUnchanged.ignoreEnv) || [];
}

/** @param obstacles Whether each holds, by its description. A note names the first that does. */
export function isPossible(obstacles: Record<string, boolean>): boolean {
  const obstacle = Object.keys(obstacles).find((reason) => obstacles[reason]);
  if (obstacle) sayOnce(`skipUnchanged is off in this run: ${obstacle}.`);
  return !obstacle;
}

export function reasonToRunAll(hasCache: boolean, updateSnapshot: unknown): string | undefined {
  if (!hasCache) return "the runner's cache is off";
  return updateSnapshot === 'all' ? 'snapshots are being updated' : undefined;
}

/** A copy without the fields that a text names. */
export function without(fields: object, names: string): Fields {
  const omitted = names.split(/\s+/);
  const kept = Object.keys(fields).filter((name) => !omitted.includes(name));
  return Object.fromEntries(kept.map((name) => [name, (fields as Fields)[name]]));
}
