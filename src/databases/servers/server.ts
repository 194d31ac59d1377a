// What an adapter for one kind of server does, and what the adapters share.
import { Refusal } from '../../errors/refusal';
import type { Address } from '../../host/fence/address';
import type { FenceEvent } from '../../host/fence/log';
import type { Location } from './location';
import type { Names } from './names';

/** A connection to a server, for one entry of `databases`. */
export interface Server {
  /** All of the server that decides what `prepare` makes, such as its release. */
  readonly release: string;
  /** The other hosts that its clients connect to. */
  readonly members?: readonly Address[];
  /** Other ways to reach it. */
  readonly aliases?: readonly Address[];
  /** The database that copies are made from, on a server that has such a one. */
  readonly template?: string;
  /** The databases that it has now, but for the system's own. */
  list(): Promise<string[]>;
  /** Makes the empty database for `prepare`. */
  begin(): Promise<Location>;
  isEmpty(): Promise<boolean>;
  /** Takes what `prepare` has left as the start of each copy. @returns What a later run needs to do the same. */
  record(): Promise<unknown>;
  /** Does so in a later run. @returns Whether all that this needs is still there. */
  adopt(recorded: unknown): Promise<boolean>;
  copy(): Promise<Copy>;
  /** Drops a database that nestbox has made. */
  drop(name: string): Promise<void>;
  /** Whether the run of this name is still connected. */
  isAlive(run: string): Promise<boolean>;
  close(): Promise<void>;
}

export interface Copy {
  readonly location: Location;
  /** Brings the data back. */
  reset(): Promise<void>;
  /** Ends what a spec file has left on the server and that no closed connection ends. */
  release?(events: readonly FenceEvent[]): Promise<void>;
  /**
   * Brings the schema back too.
   * @param keepsModules Whether the next spec file goes on with the connections of the last.
   * @returns Whether that was possible, with no other connection left. If not, a new copy takes its place.
   */
  renew(keepsModules: boolean): Promise<boolean>;
  drop(): Promise<void>;
  /** Lets it outlast the run. @returns A command that opens it. */
  keep(): string;
}

export interface Setting {
  readonly location: Location;
  readonly names: Names;
  /** Where the project's driver is looked for. */
  readonly roots: readonly string[];
  /** For files. It goes with the run. */
  readonly folder: string;
  /** For files that are kept until the next run. */
  readonly keptFolder: string;
  readonly numbers?: readonly number[];
}

export type Connect = (setting: Setting) => Promise<Server>;

export const CONNECT_MS = 5000;
/** How long a reset waits for a lock. */
export const LOCK_SECONDS = 3;
/** Up to this many rows are written afresh, which also keeps their order. Beyond it, only those that have changed. */
export const FEW_ROWS = 1000;

export function blocked(detail = ''): Refusal {
  return new Refusal(
    `a lock or an open transaction blocks the reset.${detail}`,
    'commit or roll back each transaction before the reset, and wait for work that is still running, as settle() does.',
  );
}

export function tableIsGone(name: string): Refusal {
  return new Refusal(`the table ${name} is gone.`, 'change the schema in a spec file of its own.');
}

export function unreachable({ hosts }: Location, error: unknown): Refusal {
  const { message, code = '' } = error as NodeJS.ErrnoException;
  const cause = `nestbox cannot connect to ${hosts || 'the local server'}: ${message || code}`;
  if (/\b(ssl|tls|certificate)\b/i.test(message))
    return new Refusal(cause, "correct the URL's options for TLS, such as `sslmode`.");
  if (/password|auth|denied|role/i.test(message)) return new Refusal(cause, 'correct the user and the password.');
  return new Refusal(cause, 'start the server or correct its host and port, or add `start: true` for a throwaway one.');
}

/** A server needs a moment to see that a connection has been closed. @returns Whether none is left by then. */
export async function becomesIdle(isInUse: () => Promise<boolean>): Promise<boolean> {
  for (const ms of [2, 10, 40]) {
    if (!(await isInUse())) return true;
    await new Promise((resolve) => setTimeout(resolve, ms));
  }
  return !(await isInUse());
}

/** @returns What runs each piece of work after the one before has ended. */
export function takingTurns(): <T>(work: () => Promise<T>) => Promise<T> {
  let last: Promise<unknown> = Promise.resolve();
  return (work) => {
    const result = last.then(work);
    last = Promise.allSettled([result]);
    return result;
  };
}

export function schemaHasChanged(): Refusal {
  return new Refusal(
    'an earlier spec file has changed the schema, and is still connected.',
    'close the connections of a spec file that changes the schema, or take out `isolate: false`.',
  );
}

/** For a server that has no named databases, and so none that a killed run could leave. */
export const WITHOUT_NAMES = {
  list: (): Promise<string[]> => Promise.resolve([]),
  drop: (): Promise<void> => Promise.resolve(),
  isAlive: (): Promise<boolean> => Promise.resolve(true),
};
