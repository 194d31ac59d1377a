// What an adapter for one kind of server does, and what the adapters share.
import { createHash, randomBytes } from 'node:crypto';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { attempt } from '../../host/attempt';
import type { ServerUrl } from './server-url';

/** A connection to a server, for one variable. */
export interface Server {
  /** Drops what killed runs have left, and makes the empty database for `prepare`. @returns Its name. */
  begin(): Promise<string>;
  /** Records what `prepare` has left there. */
  record(): Promise<void>;
  copy(): Promise<Copy>;
  /** Drops what it has made, but without `force` nothing that is in use. @returns Whether all is gone. */
  drop(force: boolean): Promise<boolean>;
}

export interface Copy {
  readonly name: string;
  /** Brings the data back. */
  reset(): Promise<void>;
  /**
   * Brings the schema back too.
   * @param keepsModules Whether the next spec file goes on with the connections of the last.
   * @returns This copy, or one that takes its place.
   */
  renew(keepsModules: boolean): Promise<Copy>;
  /** Something that changes when others use the copy. `undefined` if there is no telling. */
  traffic(): Promise<string | undefined>;
}

/** @param roots Where the project's driver is looked for. */
export type Connect = (url: ServerUrl, roots: readonly string[]) => Promise<Server>;

export const CONNECT_MS = 5000;

/** A failure whose fix is known. */
export class Failure extends Error {
  constructor(
    cause: string,
    readonly fix: string,
  ) {
    super(cause);
  }
}

export const END_TRANSACTIONS =
  'commit or roll back each transaction before the reset, and wait for work that is still running, as settle() does.';

export function unreachable(url: ServerUrl, error: unknown): Failure {
  const { message, code } = error as NodeJS.ErrnoException;
  const fix = "start the server, or correct the URL's host, port, user and password.";
  return new Failure(`nestbox cannot connect to ${url.host}: ${message || code}`, fix);
}

/** The first of these drivers that the project has, itself or as a dependency of one of the `libraries`. */
export function loadDriver<T>(names: string[], libraries: string[], roots: readonly string[]): [string, T] {
  const own = roots.map((root) => join(root, 'package.json'));
  const find = (name: string, from: string): string[] => attempt(() => [createRequire(from).resolve(name)]) ?? [];
  for (const from of [...own, ...own.flatMap((from) => libraries.flatMap((library) => find(library, from)))]) {
    const name = names.find((it) => find(it, from).length > 0);
    if (name) return [name, createRequire(from)(name) as T];
  }
  throw new Failure(`the driver ${names.join(' or ')} is not installed.`, `npm install --save-dev ${names[0]}`);
}

/** The names of one run's databases. Each ends in a checksum, so no name that a person chose is taken for one. */
export class Names {
  /** Also what the run calls its connection, which shows that it is alive. */
  readonly run = `nestbox_${randomBytes(5).toString('hex')}`;
  readonly made = new Set<string>();
  #count = 0;

  constructor(private readonly url: ServerUrl) {}

  next(): string {
    const name = this.#signed(`${this.run}_${this.#count++}`);
    this.made.add(name);
    return name;
  }

  /** Those of a server's databases that a run of this user made, and whose run is not among the `connections`. */
  abandoned(databases: readonly string[], connections: readonly string[]): string[] {
    return databases.filter((name) => {
      const [, stem, run] = /^((nestbox_[0-9a-f]+)_\d+)_/.exec(name) ?? [];
      return stem && name === this.#signed(stem) && !connections.includes(run!) && !this.url.named.includes(name);
    });
  }

  #signed(stem: string): string {
    return `${stem}_${createHash('sha256').update(`${this.url.user}/${stem}`).digest('hex').slice(0, 8)}`;
  }
}
