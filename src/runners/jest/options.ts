import type { RunnerOptions } from '../options';

/** The second argument of `withNestbox()`. */
export interface JestOptions extends RunnerOptions {
  /** `false` keeps Jest's own runtime, which is slower and cannot `require` an ES module. */
  runtime?: boolean;
}

/** The options travel in a config's `globals`, which Jest also puts on each sandbox's global object. */
export function optionsIn({ globals }: { globals?: object }): JestOptions | undefined {
  return (globals as { __nestbox__?: JestOptions } | undefined)?.__nestbox__;
}

/** The key of a project that has neither `databases` nor `allowConnections`. */
export const NO_DATABASES = -1;

/** Which of a run's `databases` options a config has. */
export function databasesKeyIn({ globals }: { globals?: unknown }): number | undefined {
  return (globals as { __nestboxDatabases__?: number } | undefined)?.__nestboxDatabases__;
}

/** What Jest's workers find in `NESTBOX_DATABASES`. */
export interface DatabasesOfRun {
  /** The keeper's folder for each key. */
  readonly keepers: Record<number, string>;
  /** What each variable holds for a project that has no copy of it. */
  readonly outside: Record<string, string | null>;
}
