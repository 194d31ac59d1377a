// What a fence lets through. It is plain data, since it is handed on to other threads and programs.
import type { Address } from './address';

export type Protocol = 'postgres' | 'mysql' | 'mongodb' | 'redis';

/** Stands for each database of a server. */
export const EVERY_DATABASE = '*';

/** A server of databases, on which the fence reads what each connection asks for. */
export interface GuardedServer {
  /** The key of its entry in the option `databases`. */
  readonly label: string;
  readonly protocol: Protocol;
  readonly addresses: readonly Address[];
  /** The copy that may be used there. A server without one is open only if `allowed` has it. */
  readonly copy?: string;
  readonly closed: readonly string[];
}

export interface GuardedFile {
  readonly label: string;
  /** The user's own SQLite file. */
  readonly closed: readonly string[];
  readonly copy?: string;
  /** Any file that is older is the user's too. */
  readonly since: number;
}

export interface Rules {
  readonly allowed: readonly Address[];
  readonly servers: readonly GuardedServer[];
  readonly files: readonly GuardedFile[];
  /** What a refusal says after the address. `{address}` stands for that. */
  readonly advice: string;
  /** The file in which this process, its threads and its programs note what they have tried. */
  readonly log: string;
  /** The script that raises the fence in a new thread or Node program, by calling `followFence()`. */
  readonly preload: string;
  /** The processes that have started this one. Their servers are open to it. */
  readonly ancestors?: readonly number[];
}

/** The name of any copy or template. Of those, only one's own is open. */
export const COPY_NAME = /^nestbox_[0-9a-f]+_[0-9a-f]+_[0-9a-f]{8}$/;

/** The end of the host in a URL that leads nowhere. The start is the name of the variable that holds it. */
export const NOWHERE = '.not-in-databases.invalid';
