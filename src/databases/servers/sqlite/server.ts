// SQLite. Each spec file gets a new file, and a reset writes the template's pages over it. The user's is never opened.
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { attempt } from '../../../host/attempt';
import { getOrMake } from '../../../host/get-or-make';
import { type Connect, type Copy, LOCK_SECONDS, WITHOUT_NAMES, blocked } from '../server';
import { type Connection, loadSqlite } from './driver';
import { rebuild, schemaOf } from './schema';

/** What has been committed in WAL mode may still be in the second. */
const ENDINGS = ['', '-wal'];

/** The bytes of each file, by its ending. */
type Prepared = ReadonlyMap<string, Buffer>;

export const connectToSqlite: Connect = ({ location, folder, keptFolder, roots }) => {
  const fileName = /^[\w.-]+$/.exec(basename(location.name))?.[0] ?? 'copy.db';
  let open: ((path: string) => Connection) | undefined;
  let template: string;
  let prepared: Prepared;
  /** For each schema that an application has had, a file with the prepared rows in it. */
  const sources = new Map<string, Promise<string>>();

  const newPath = (): string => join(mkdtempSync(join(folder, 'sqlite-')), fileName);

  function writePrepared(): string {
    const path = newPath();
    for (const [ending, bytes] of prepared) writeFileSync(path + ending, bytes);
    return path;
  }

  function readTemplate(): Prepared {
    return new Map(ENDINGS.map((it) => [it, attempt(() => readFileSync(template + it)) ?? Buffer.alloc(0)]));
  }

  async function using<T>(path: string, work: (db: Connection) => Promise<T>): Promise<T> {
    open ??= loadSqlite(roots);
    const db = open(path);
    return work(db).finally(() => db.close());
  }

  async function sourceFor(copy: Connection, keepsSchema: boolean): Promise<string> {
    const schema = keepsSchema ? await schemaOf(copy) : undefined;
    const [settings] = await copy.all<{ size: number; version: number }>(
      'select page_size as size, user_version as version from pragma_page_size, pragma_user_version',
    );
    const make = async (): Promise<string> => {
      const path = writePrepared();
      const own = await using(path, schemaOf);
      if (own.length > 0 && JSON.stringify(own) === JSON.stringify(schema ?? own)) return path;
      const rebuilt = newPath();
      await using(rebuilt, async (db) => {
        await db.run(`pragma page_size = ${settings!.size}; pragma user_version = ${schema ? settings!.version : 0}`);
        await rebuild(db, schema ?? [], path);
      });
      return rebuilt;
    };
    return getOrMake(sources, JSON.stringify([schema, settings]), make);
  }

  async function restore(path: string, keepsSchema: boolean): Promise<void> {
    try {
      const source = await using(path, async (db) => {
        await db.run(`pragma busy_timeout = ${LOCK_SECONDS * 1000}; begin exclusive; rollback`);
        return sourceFor(db, keepsSchema);
      });
      await using(source, (db) => db.backUp(path));
    } catch (error) {
      throw /\blocked\b/.test((error as Error).message) ? blocked() : error;
    }
  }

  function copy(): Promise<Copy> {
    const path = writePrepared();
    return Promise.resolve({
      location: { ...location, name: path },
      reset: () => restore(path, true),
      async renew(keepsModules) {
        if (keepsModules) await restore(path, false);
        return keepsModules;
      },
      drop: () => Promise.resolve(rmSync(dirname(path), { recursive: true, force: true })),
      keep() {
        const kept = join(keptFolder, basename(dirname(path)));
        cpSync(dirname(path), kept, { recursive: true });
        return `sqlite3 ${JSON.stringify(join(kept, fileName))}`;
      },
    });
  }

  return Promise.resolve({
    ...WITHOUT_NAMES,
    release: '',
    copy,
    begin() {
      template = newPath();
      return Promise.resolve({ ...location, name: template });
    },
    // The schema is kept as text, which tells this with no driver.
    isEmpty: () => Promise.resolve(![...readTemplate().values()].some((bytes) => bytes.includes('CREATE '))),
    record() {
      prepared = readTemplate();
      return Promise.resolve(prepared);
    },
    adopt(recorded) {
      prepared = recorded as Prepared;
      return Promise.resolve(true);
    },
    close: () => Promise.resolve(),
  });
};
