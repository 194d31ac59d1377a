// What the command and the process that loads the application tell each other.
import { messageOf } from '../../metadata/errors/names';
import type { Problem, Warning } from '../../metadata/errors/errors';

/** The variable that holds the job. */
export const JOB = 'NESTBOX_CHECK';

/** A built file, and which of its exports is meant: `AppModule`, or `AppModule.register` for a call. */
export interface Reference {
  readonly file: string;
  readonly name?: string | undefined;
}

export interface Job {
  readonly module: Reference;
  readonly setup: Reference | undefined;
  readonly routes: boolean;
  /** The folder of the build. */
  readonly output: string;
  readonly platform: 'fastify' | undefined;
}

/** A route with names in place of classes. */
export type NamedRoute = Record<'method' | 'path' | 'controller' | 'handler', string> &
  Record<'guards' | 'interceptors' | 'pipes' | 'filters', string[]>;

export interface Findings {
  /** The export that was checked. */
  readonly module?: string | undefined;
  readonly counts?: Record<'modules' | 'providers' | 'controllers', number>;
  readonly problems: readonly Problem[];
  readonly warnings: readonly Warning[];
  readonly notes: readonly string[];
  readonly routes?: readonly NamedRoute[] | undefined;
}

export interface Refusal {
  readonly cause: string;
  readonly fix: string;
}

export type Answer = Findings | Refusal;

/** Ends the command with exit code 2. */
export class CannotCheck extends Error {
  constructor(
    cause: string,
    readonly fix: string,
  ) {
    super(cause);
  }
}

export function refusalOf(error: unknown): Refusal {
  if (error instanceof CannotCheck) return { cause: error.message, fix: error.fix };
  const [cause, fix = 'mend that, and try again.'] = messageOf(error).split('\nFix: ');
  return { cause: cause!, fix };
}
