// What the command and the process that loads the application tell each other.
import type { Problem, Warning } from '../../errors/errors';
import type { Refused } from '../refusal';

/** The variable that holds the job, and the key of the answer. */
export const JOB = 'NESTBOX_CHECK';

export interface Job {
  /** The entry file. */
  readonly file: string;
  readonly routes: boolean;
  /** Where each thread notes what it has been refused. */
  readonly log: string;
}

/** A route with names in place of classes. */
export type NamedRoute = Record<'method' | 'path' | 'controller' | 'handler', string> & {
  guards: string[];
  metadata: Record<string, unknown>;
};

export interface Findings {
  /** The root module. */
  readonly module?: string | undefined;
  readonly counts?: Record<'modules' | 'providers' | 'controllers', number>;
  readonly problems: readonly Problem[];
  readonly warnings: readonly Warning[];
  readonly notes: readonly string[];
  /** What could not be checked, and what the user can do nothing about. */
  readonly unchecked: readonly string[];
  readonly routes?: readonly NamedRoute[] | undefined;
}

export type Answer = Findings | Refused;
