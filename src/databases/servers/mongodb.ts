// MongoDB. A copy is filled from what has been read of the prepared database.
import { isDeepStrictEqual } from 'node:util';
import { ignore } from '../../host/ignore';
import type { Fields } from '../../host/predicates';
import { CONNECT_MS, type Connect, type Copy, END_TRANSACTIONS, Failure } from './server';
import { Names, loadDriver, unreachable } from './server';

interface Cursor<T> {
  toArray(): Promise<T[]>;
}

interface Database {
  command<T>(command: object): Promise<T>;
  aggregate(pipeline: object[]): Cursor<{ appName: string }>;
  listCollections(): Cursor<{ name: string; type: string; options: Fields }>;
  collection(name: string): {
    find(filter: object, options: object): Cursor<Fields>;
    listIndexes(): Cursor<Fields>;
    insertMany(documents: Fields[], options: object): Promise<unknown>;
    deleteMany(filter: object, options: object): Promise<unknown>;
  };
}

interface Driver {
  MongoClient: { connect(url: string, options: object): Promise<{ db(name: string): Database }> };
}

interface Shape {
  readonly isView: boolean;
  readonly options: Fields;
  readonly indexes: readonly Fields[];
}

/** Keeps each value's own type, such as that of a double with no fraction. */
const AS_STORED = { promoteValues: false, promoteLongs: false, bsonRegExp: true };
const LIMIT = { maxTimeMS: 3000 };
const [UNAUTHORIZED, TIMED_OUT, DUPLICATE_KEY] = [13, 50, 11000];

function explain(error: Error & { code?: number }): never {
  if (error.code === UNAUTHORIZED)
    throw new Failure(error.message, 'give the user the roles readWriteAnyDatabase and dbAdminAnyDatabase.');
  if (error.code === DUPLICATE_KEY)
    throw new Failure(error.message, 'have the prepared documents meet that index, which a reset keeps within a file.');
  if (error.code !== TIMED_OUT) throw error;
  throw new Failure('a lock or an open transaction blocks the reset.', END_TRANSACTIONS);
}

async function shapesIn(db: Database): Promise<Map<string, Shape>> {
  const found = (await db.listCollections().toArray()).filter(({ name }) => !name.startsWith('system.'));
  const shapes = found.map(async ({ name, type, options }): Promise<[string, Shape]> => {
    const isView = type === 'view';
    const indexes = isView ? [] : await db.collection(name).listIndexes().toArray();
    return [name, { isView, options, indexes: indexes.filter((index) => index.name !== '_id_' && !index.clustered) }];
  });
  return new Map(await Promise.all(shapes));
}

/** `wanted`, and the indexes that have been added to it. A collection that was not prepared stays as it is. */
function withAddedIndexes(wanted: Shape | undefined, found: Shape | undefined): Shape | undefined {
  if (!wanted || !found || wanted.isView) return wanted ?? found;
  const added = found.indexes.filter((index) => !wanted.indexes.some((it) => it.name === index.name));
  return { ...wanted, indexes: [...wanted.indexes, ...added] };
}

/** Whether `found` lacks nothing but indexes. */
function canBecome(found: Shape, wanted: Shape | undefined): boolean {
  if (!wanted || !isDeepStrictEqual(found.options, wanted.options)) return false;
  return found.indexes.every((index) => wanted.indexes.some((it) => isDeepStrictEqual(it, index)));
}

export const connectToMongoDb: Connect = async (url, roots) => {
  const [, { MongoClient }] = loadDriver<Driver>(['mongodb'], ['mongoose', '@mikro-orm/mongodb'], roots);
  const names = new Names(url);
  const options = { appName: names.run, readPreference: 'primary', serverSelectionTimeoutMS: CONNECT_MS };
  const client = await MongoClient.connect(url.to(''), options).catch((error: unknown) => {
    throw unreachable(url, error);
  });
  const admin = client.db('admin');
  const template = names.next();
  const documents = new Map<string, Fields[]>();
  let prepared: Map<string, Shape>;
  let preparedHashes: Fields;

  const drop = (name: string): Promise<unknown> => client.db(name).command({ dropDatabase: 1 });

  /** Of the collections that have prepared documents. Empty if the server will not tell. */
  async function hashesIn(db: Database): Promise<Fields> {
    if (documents.size === 0) return {};
    const command = { dbHash: 1, collections: [...documents.keys()], maxTimeMS: 500 };
    return (await db.command<{ collections: Fields }>(command).catch(ignore))?.collections ?? {};
  }

  /** @param isExact Whether to take away the collections and indexes that a running application has added. */
  async function restore(db: Database, isExact: boolean): Promise<void> {
    const [present, hashes] = await Promise.all([shapesIn(db), hashesIn(db)]);
    const restoreOne = async (name: string): Promise<void> => {
      let found = present.get(name);
      const wanted = isExact ? prepared.get(name) : withAddedIndexes(prepared.get(name), found);
      if (found && !canBecome(found, wanted)) {
        await db.command({ drop: name, ...LIMIT });
        found = undefined;
      }
      if (wanted && !found) await db.command({ create: name, ...wanted.options, ...LIMIT });
      const isIntact = found && hashes[name] !== undefined && hashes[name] === preparedHashes[name];
      if (found && !found.isView && !isIntact) await db.collection(name).deleteMany({}, LIMIT);
      if (documents.has(name) && !isIntact)
        await db.collection(name).insertMany(documents.get(name)!, { bypassDocumentValidation: true, ...LIMIT });
      const indexes = wanted?.indexes.filter((index) => !found?.indexes.some((it) => it.name === index.name)) ?? [];
      // The server does not list the simple collation, and an index that names none would get its collection's.
      const simple = wanted?.options.collation ? { collation: { locale: 'simple' } } : {};
      if (indexes.length > 0)
        await db.command({ createIndexes: name, indexes: indexes.map((index) => ({ ...simple, ...index })) });
    };
    const results = await Promise.allSettled([...new Set([...prepared.keys(), ...present.keys()])].map(restoreOne));
    for (const result of results) if (result.status === 'rejected') explain(result.reason as Error);
  }

  return {
    async begin() {
      // The database is made by the first write. This only shows that the user has the rights.
      await drop(template).catch(explain);
      const { databases } = await admin.command<{ databases: { name: string }[] }>({
        listDatabases: 1,
        nameOnly: true,
      });
      const connections = admin.aggregate([{ $currentOp: { idleConnections: true, localOps: true } }]);
      const alive = (await connections.toArray().catch(ignore))?.map((it) => it.appName) ?? [];
      // One router of a cluster does not see the connections of another.
      const isRouter = (await admin.command<Fields>({ isMaster: 1 })).msg === 'isdbgrid';
      const all = isRouter || !alive.includes(names.run) ? [] : databases.map((it) => it.name);
      for (const name of names.abandoned(all, alive)) await drop(name).catch(ignore);
      return template;
    },
    async record() {
      const db = client.db(template);
      prepared = await shapesIn(db);
      for (const [name, { isView }] of prepared) {
        const found = isView ? [] : await db.collection(name).find({}, AS_STORED).toArray();
        if (found.length > 0) documents.set(name, found);
      }
      preparedHashes = await hashesIn(db);
    },
    async copy() {
      const name = names.next();
      const db = client.db(name);
      const copy: Copy = {
        name,
        reset: () => restore(db, false),
        // Models that live on would not make their indexes again.
        renew: (keepsModules) => restore(db, !keepsModules).then(() => copy),
        async traffic() {
          const { totals } = (await admin.command<{ totals: Fields }>({ top: 1 }).catch(ignore)) ?? {};
          return totals && JSON.stringify(Object.entries(totals).filter(([key]) => key.startsWith(`${name}.`)));
        },
      };
      return copy.renew(false);
    },
    async drop() {
      for (const name of names.made) await drop(name);
      return true;
    },
  };
};
