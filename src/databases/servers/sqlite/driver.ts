// One face for the three drivers that can copy a database into another that is open.
import { promisify } from 'node:util';
import { Refusal } from '../../../errors/refusal';
import { attempt } from '../../../host/attempt';
import { nodeSqlite } from '../../../host/fence/sqlite';
import { loadDriver } from '../drivers';
import { blocked } from '../server';

export interface Connection {
  all<Row>(sql: string): Promise<Row[]>;
  run(sql: string): Promise<void>;
  /** Writes each page over those of that file, under SQLite's own locks. */
  backUp(to: string): Promise<void>;
  close(): Promise<void>;
}

interface Synchronous {
  prepare(sql: string): { all(): unknown[] };
  exec(sql: string): unknown;
  close(): unknown;
  backup(to: string, options: object): Promise<unknown>;
}

interface NodeSqlite {
  DatabaseSync: new (path: string) => Synchronous;
  backup?(from: Synchronous, to: string, options: object): Promise<unknown>;
}

type Done<T = void> = (error: Error | null, value: T) => void;

interface Asynchronous {
  all(sql: string, done: Done<never[]>): void;
  exec(sql: string, done: Done): void;
  close(done: Done): void;
  backup(to: string): { step(pages: number, done: Done): void; finish(done: Done): void };
}

const ALL_PAGES = 2 ** 31 - 1;
const LIBRARIES = ['@prisma/adapter-better-sqlite3', '@mikro-orm/sqlite', '@mikro-orm/better-sqlite'];

/** These drivers would try for ever to write to a file that is locked. */
function oneStep(): { rate: number; progress: () => number } {
  let steps = 0;
  const progress = (): number => {
    steps++;
    if (steps > 2) throw blocked();
    return ALL_PAGES;
  };
  return { rate: ALL_PAGES, progress };
}

function ofSynchronous(db: Synchronous, backUp: (to: string) => Promise<unknown>): Connection {
  return {
    all: <Row>(sql: string) => Promise.resolve().then(() => db.prepare(sql).all() as Row[]),
    run: (sql) => Promise.resolve().then(() => void db.exec(sql)),
    backUp: async (to) => void (await backUp(to)),
    close: () => Promise.resolve(void db.close()),
  };
}

function ofAsynchronous(db: Asynchronous): Connection {
  return {
    all: promisify(db.all.bind(db)),
    run: promisify(db.exec.bind(db)),
    async backUp(to) {
      const backup = db.backup(to);
      await promisify(backup.step.bind(backup))(-1).finally(promisify(backup.finish.bind(backup)));
    },
    close: promisify(db.close.bind(db)),
  };
}

/** The project's driver knows the same SQL as the application, so it goes before Node's. */
export function loadSqlite(roots: readonly string[]): (path: string) => Connection {
  const [name, driver] = attempt(() => loadDriver<unknown>(['better-sqlite3', 'sqlite3'], LIBRARIES, roots)) ?? [];
  if (name === 'sqlite3') {
    const { Database } = driver as { Database: new (path: string) => Asynchronous };
    return (path) => ofAsynchronous(new Database(path));
  }
  const Better = driver as new (path: string) => Synchronous;
  // It finds its native part only as it opens a database.
  if (name && attempt(() => new Better(':memory:').close())) {
    return (path) => {
      const db = new Better(path);
      return ofSynchronous(db, (to) => db.backup(to, oneStep()));
    };
  }
  const own = nodeSqlite() as NodeSqlite | undefined;
  if (!own?.backup)
    throw new Refusal(
      'a reset needs a driver of SQLite.',
      'use Node 22.16 or later, or npm install --save-dev better-sqlite3',
    );
  return (path) => {
    const db = new own.DatabaseSync(path);
    return ofSynchronous(db, (to) => own.backup!(db, to, oneStep()));
  };
}
