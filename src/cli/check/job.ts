// What the command and the process that loads the application tell each other.
import type { Problem, Warning } from '../../errors/errors';
import type { Refused } from '../refusal';

/** The variable that holds the job, and the key of the answer. */
export const JOB = 'NESTBOX_CHECK';

/** A built file, and which of its exports is meant: `AppModule`, or `AppModule.register` for a call. */
export type Reference = Readonly<{ file: string; name?: string | undefined }>;

export interface Job {
  /** The root module, or under `--main` the entry file. */
  readonly target: Reference;
  readonly isEntry: boolean;
  readonly setup: Reference | undefined;
  readonly routes: boolean;
  readonly platform: 'fastify' | undefined;
}

/** A route with names in place of classes. */
export type NamedRoute = Record<'method' | 'path' | 'controller' | 'handler', string> & {
  guards: string[];
  metadata: Record<string, unknown>;
};

export interface Findings {
  /** The export that was checked. */
  readonly module?: string | undefined;
  readonly counts?: Record<'modules' | 'providers' | 'controllers', number>;
  readonly problems: readonly Problem[];
  readonly warnings: readonly Warning[];
  readonly notes: readonly string[];
  /** What could not be checked, and what the user can do nothing about. */
  readonly unchecked?: readonly string[];
  readonly routes?: readonly NamedRoute[] | undefined;
}

export type Answer = Findings | Refused;
