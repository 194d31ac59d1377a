// The project's MongoDB driver, used so that a document is read and written byte for byte.
import { Refusal } from '../../../errors/refusal';
import { ARRAY, DATE, DOCUMENT, type Field, fieldsAt } from '../../../host/bytes';
import type { Fields } from '../../../host/predicates';
import { loadDriver } from '../drivers';

export interface Database {
  command<T>(command: object, options?: object): Promise<T>;
  aggregate(pipeline: object[]): { toArray(): Promise<Fields[]> };
}

export interface Client {
  readonly options: { hosts: { toString(): string }[]; credentials?: { source?: string } };
  db(name: string): Database;
  startSession(): { endSession(): Promise<void> };
  close(): Promise<void>;
}

interface Bson {
  serialize(document: object): Uint8Array;
  deserialize(bytes: Buffer, options?: object): Fields;
}

export interface Driver {
  MongoClient: { connect(url: string, options: object): Promise<Client> };
  Binary: new (bytes: Buffer, subtype: number) => object;
  BSON: Bson;
}

export function loadMongoDb(roots: readonly string[]): Driver {
  const [, driver] = loadDriver<Driver>(['mongodb'], ['mongoose', '@mikro-orm/mongodb'], roots);
  if (driver.BSON) return driver;
  throw new Refusal('the driver mongodb is older than release 4.11.', 'npm install --save-dev mongodb');
}

/** Keeps each value's own type, such as that of a double with no fraction. */
const AS_STORED = { promoteValues: false, promoteLongs: false, bsonRegExp: true };
const AS_BYTES = { promoteLongs: false, raw: false, fieldsAsRaw: { firstBatch: true, nextBatch: true } };

/** The documents that a command's cursor gives. */
export async function readAll(client: Client, db: Database, command: object): Promise<Buffer[]> {
  type Reply = {
    cursor: { id: { toString(): string }; ns: string; firstBatch?: Uint8Array[]; nextBatch?: Uint8Array[] };
  };
  const session = client.startSession();
  const documents: Buffer[] = [];
  try {
    for (let next: object | undefined = command; next;) {
      const { cursor }: Reply = await db.command<Reply>(next, { ...AS_BYTES, session });
      for (const it of cursor.firstBatch ?? cursor.nextBatch ?? [])
        documents.push(Buffer.isBuffer(it) ? it : Buffer.from(it.buffer, it.byteOffset, it.length));
      const collection = cursor.ns.slice(cursor.ns.indexOf('.') + 1);
      next = String(cursor.id) === '0' ? undefined : { getMore: cursor.id, collection };
    }
  } finally {
    await session.endSession();
  }
  return documents;
}

function valueOf(bson: Bson, bytes: Buffer, [, type, start, end]: Field): unknown {
  if (type === DOCUMENT) return mapAt(bson, bytes, start);
  if (type === ARRAY) return fieldsAt(bytes, start).map((item) => valueOf(bson, bytes, item));
  // A date of BSON may lie beyond those of JavaScript.
  if (type === DATE) return Object.assign(new Date(0), { getTime: () => Number(bytes.readBigInt64LE(start)) });
  const alone = Buffer.concat([Buffer.from([0, 0, 0, 0, type, 0x76, 0]), bytes.subarray(start, end), Buffer.alloc(1)]);
  alone.writeUInt32LE(alone.length);
  return bson.deserialize(alone, AS_STORED).v;
}

/** An object would put keys that are numbers first, and be taken for a reference if it looks like one. */
export function mapAt(bson: Bson, bytes: Buffer, start = 0): Map<string, unknown> {
  return new Map(fieldsAt(bytes, start).map((field) => [field[0], valueOf(bson, bytes, field)]));
}

/** What the driver writes as exactly these bytes. */
export function writable({ BSON }: Driver, bytes: Buffer, collection: string): object {
  for (const read of [() => BSON.deserialize(bytes, AS_STORED), () => mapAt(BSON, bytes)]) {
    const document = read();
    if (bytes.equals(BSON.serialize(document))) return document;
  }
  throw new Refusal(
    `the driver cannot write a document of ${collection} as it is stored.`,
    'have `prepare` store no field twice, and none of a deprecated type such as `undefined`.',
  );
}
