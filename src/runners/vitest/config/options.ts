import type { RunnerOptions } from '../../options';

/** The options of the Vitest plugin. */
export interface VitestOptions extends RunnerOptions {
  /**
   * Has a worker serve many spec files and keep its dependencies loaded. State inside a dependency then lasts from one
   * spec file to the next, unless the package is named in `fresh`.
   */
  reuse?: boolean | { fresh?: readonly string[] };
}
