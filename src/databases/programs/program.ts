// What starting a throwaway server takes, for one kind of server.
import { execFile } from 'node:child_process';
import { constants, accessSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { Refusal } from '../../errors/refusal';
import { attempt } from '../../host/attempt';
import type { Location } from '../servers/location';

export interface Launch {
  /** The program's file. */
  readonly path: string;
  /** The server's own folder, and `data` in it. */
  readonly folder: string;
  readonly data: string;
  /** The user and the password that it is to take. */
  readonly login: Pick<Location, 'user' | 'password'>;
  /** The account that it runs as, if that is another. */
  readonly account: { readonly uid?: number; readonly gid?: number };
}

export interface Program {
  readonly namesFor: (scheme: string) => readonly string[];
  /** The fix for when none is found. */
  readonly install: string;
  readonly usualUser: string;
  readonly refusesRoot?: true;
  /** Fills `data`. The result is cached for each user's name, and so holds no password. */
  readonly initialize?: (launch: Launch) => Promise<void>;
  readonly argumentsFor: (launch: Launch, port: number) => string[];
  /** What it prints once it takes connections. */
  readonly ready: RegExp;
  readonly afterStart?: (location: Location, roots: readonly string[]) => Promise<void>;
  /** The signals that end it at once, and with its files in order. */
  readonly signals: readonly [quick: NodeJS.Signals, orderly: NodeJS.Signals];
}

/** Packages put servers there, and not on PATH. Of several releases the latest comes first. */
function usualFolders(): string[] {
  const latestFirst = (a: string, b: string): number => b.localeCompare(a, 'en', { numeric: true });
  const releases = (parent: string, pattern: RegExp): string[] =>
    (attempt(() => readdirSync(parent)) ?? [])
      .filter((it) => pattern.test(it))
      .sort(latestFirst)
      .map((it) => join(parent, it, 'bin'));
  const homebrew = ['/opt/homebrew/opt', '/usr/local/opt'].flatMap((it) =>
    releases(it, /^(postgresql|mysql|mariadb)@/),
  );
  return [...releases('/usr/lib/postgresql', /./), ...releases('/usr', /^pgsql-/), ...homebrew, '/usr/sbin'];
}

function isProgram(path: string): boolean {
  const check = (): boolean => {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  };
  return attempt(check) ?? false;
}

/** @param first Folders to try before PATH. */
export function findProgram(names: readonly string[], install: string, first: readonly string[] = []): string {
  const folders = [...first, ...(process.env.PATH ?? '').split(delimiter).filter(Boolean), ...usualFolders()];
  const files = names.map((name) => (process.platform === 'win32' ? `${name}.exe` : name));
  const path = folders.flatMap((folder) => files.map((file) => join(folder, file))).find(isProgram);
  if (path) return path;
  throw new Refusal(`nestbox cannot start a server, since ${names.join(' or ')} is not installed.`, install);
}

/** Changes when another release is installed. */
export function releaseOf(path: string): string {
  const { size, mtimeMs } = statSync(path);
  return `${realpathSync(path)} ${size} ${mtimeMs}`;
}

export function notStarted(name: string, output: string): Refusal {
  return new Refusal(
    `${name} did not start:\n\n${output.trim() || 'It printed nothing.'}\n`,
    'mend what it says, or take out `start` and use a server of your own.',
  );
}

/** The environment of a server, which must not find the user's own data or settings in it. */
export function plainEnvironment(): NodeJS.ProcessEnv {
  const others = Object.entries(process.env).filter(([name]) => !/^(PG|MYSQL|MARIADB|MONGO|LC_|LANG)/.test(name));
  return Object.fromEntries(others);
}

export async function runTool(path: string, args: string[], { folder, account }: Launch): Promise<string> {
  try {
    return (await promisify(execFile)(path, args, { ...account, cwd: folder, env: plainEnvironment() })).stdout;
  } catch (error) {
    throw notStarted(path, (error as Error).message);
  }
}
