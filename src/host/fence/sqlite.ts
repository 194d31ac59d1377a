// SQLite has no connection to refuse, so its drivers are stopped as they open a file.
import * as fs from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { attempt } from '../attempt';
import { type Methods, wrap } from '../patching';
import type { AnyFunction, Fields } from '../predicates';
import { hasEnded } from './log';
import type { State } from './state';
import { breach } from './verdicts';

const { realpathSync, statSync } = fs;

/** What opens a file in better-sqlite3 and sqlite3, in libsql, and in node:sqlite. */
const OPENERS = ['Database', 'databaseOpen', 'DatabaseSync'];

/** The path that a name or a `file:` URL stands for, with links followed, also if there is no such file yet. */
export function sqlitePath(name: string, folder = process.cwd()): string {
  const inUrl = /^(?:file|sqlite):(?:\/\/)?([^?]*)/.exec(name)?.[1];
  const path = resolve(folder, inUrl === undefined ? name : (attempt(() => decodeURIComponent(inUrl)) ?? inUrl));
  return attempt(() => realpathSync(path)) ?? attempt(() => join(realpathSync(dirname(path)), basename(path))) ?? path;
}

function checkOpening({ rules, isFollower }: State, name: unknown): void {
  if (!rules || rules.files.length === 0) return;
  if (isFollower && hasEnded(rules.log)) throw new Error('The spec file that has started this thread has ended.');
  const path = sqlitePath(String(name));
  const isAllowed = rules.allowed.some((it) => 'path' in it && sqlitePath(it.path) === path);
  const found = isAllowed ? undefined : attempt(() => statSync(path));
  if (rules.files.some(({ copy }) => copy === path)) return;
  const closer = rules.files.find(
    ({ closed, since }) => closed.includes(path) || (found?.isFile() && found.birthtimeMs < since),
  );
  if (closer) throw breach(rules, closer.label, `the SQLite file ${path}`);
}

function guardOpeners(state: State, driver: Fields): void {
  for (const name of OPENERS.filter((it) => typeof driver[it] === 'function')) {
    driver[name] = new Proxy(driver[name] as AnyFunction, {
      apply(open, self, args: unknown[]): unknown {
        checkOpening(state, args[0]);
        return Reflect.apply(open, self, args);
      },
      construct(type, args: unknown[], subclass): object {
        checkOpening(state, args[0]);
        return Reflect.construct(type, args, subclass === driver[name] ? type : subclass) as object;
      },
    });
  }
}

/** Node's own driver, where it has one. Loading it prints a warning that is not the user's concern. */
export function nodeSqlite(): Fields | undefined {
  const restore = wrap(process, 'emitWarning', () => undefined);
  try {
    return process.getBuiltinModule('node:sqlite') as Fields | undefined;
  } finally {
    restore();
  }
}

export function guardSqlite(state: State): void {
  guardOpeners(state, nodeSqlite() ?? {});
  wrap(process as unknown as Methods, 'dlopen', (load, args) => {
    const result = load(...args);
    const [{ exports }, file] = args as [{ exports: Fields }, string];
    if (/sqlite|libsql/i.test(file)) guardOpeners(state, exports);
    return result;
  });
}
