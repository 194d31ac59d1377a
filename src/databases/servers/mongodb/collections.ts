// Brings the collections of a database back: their options, their indexes and their documents.
import { fieldsAt } from '../../../host/bytes';
import { Documents } from './documents';
import { type Client, type Database, type Driver, mapAt, readAll } from './driver';

/** Its options and indexes are BSON, in which the order of keys counts. */
export interface Shape {
  readonly isView: boolean;
  readonly options: Buffer;
  readonly indexes: ReadonlyMap<string, Buffer>;
}

export interface Prepared {
  readonly shapes: ReadonlyMap<string, Shape>;
  readonly documents: ReadonlyMap<string, readonly Buffer[]>;
}

/** `wanted`, and the indexes that have been added to it. A collection that was not prepared stays as it is. */
function withAddedIndexes(wanted: Shape | undefined, found: Shape | undefined): Shape | undefined {
  if (!wanted || !found || wanted.isView) return wanted ?? found;
  return { ...wanted, indexes: new Map([...found.indexes, ...wanted.indexes]) };
}

export class Collections {
  readonly #db: Database;

  constructor(
    private readonly driver: Driver,
    private readonly client: Client,
    name: string,
  ) {
    this.#db = client.db(name);
  }

  async shapes(): Promise<Map<string, Shape>> {
    const { BSON } = this.driver;
    const shapes = new Map<string, Shape>();
    const readShape = async (info: Buffer): Promise<void> => {
      const { name, type } = BSON.deserialize(info) as { name: string; type: string };
      if (name.startsWith('system.')) return;
      const [, , start, end] = fieldsAt(info, 0).find(([field]) => field === 'options')!;
      const indexes = new Map<string, Buffer>();
      for (const index of type === 'view' ? [] : await readAll(this.client, this.#db, { listIndexes: name })) {
        const fields = BSON.deserialize(index);
        if (fields.name !== '_id_' && !fields.clustered) indexes.set(fields.name as string, index);
      }
      shapes.set(name, { isView: type === 'view', options: info.subarray(start, end), indexes });
    };
    await Promise.all((await readAll(this.client, this.#db, { listCollections: 1 })).map(readShape));
    return shapes;
  }

  async read(): Promise<Prepared> {
    const shapes = await this.shapes();
    const documents = new Map<string, Buffer[]>();
    for (const [name, { isView }] of shapes) if (!isView) documents.set(name, await this.#documentsOf(name).read());
    return { shapes, documents };
  }

  /** @param isExact Whether to take away the collections and indexes that a running application has added. */
  async restore({ shapes, documents }: Prepared, isExact: boolean): Promise<void> {
    const present = await this.shapes();
    const results = [...new Set([...shapes.keys(), ...present.keys()])].map((name) => {
      const wanted = isExact ? shapes.get(name) : withAddedIndexes(shapes.get(name), present.get(name));
      return this.#restoreOne(name, present.get(name), wanted, documents.get(name) ?? []);
    });
    await Promise.allSettled(results);
    await Promise.all(results);
  }

  #documentsOf(name: string): Documents {
    return new Documents(this.driver, this.client, this.#db, name);
  }

  /** The server may list the same fields in another order than it was given them. */
  #isSame(a: Buffer, b: Buffer | undefined): boolean {
    const fieldsOf = (bytes: Buffer): string[] =>
      fieldsAt(bytes, 0).map(([name, type, start, end]) => `${name} ${type} ${bytes.toString('hex', start, end)}`);
    return b !== undefined && (a.equals(b) || fieldsOf(a).sort().join() === fieldsOf(b).sort().join());
  }

  async #restoreOne(
    name: string,
    found: Shape | undefined,
    wanted: Shape | undefined,
    documents: readonly Buffer[],
  ): Promise<void> {
    const { BSON } = this.driver;
    const lacksOnlyIndexes =
      found &&
      this.#isSame(found.options, wanted?.options) &&
      [...found.indexes].every(([index, bytes]) => this.#isSame(bytes, wanted?.indexes.get(index)));
    if (found && !lacksOnlyIndexes) await this.#db.command({ drop: name });
    if (!wanted) return;
    const options = mapAt(BSON, wanted.options);
    if (!lacksOnlyIndexes) await this.#db.command({ create: name, ...Object.fromEntries(options) });
    if (wanted.isView) return;
    const canMend = !options.has('timeseries') && !options.has('capped');
    await (lacksOnlyIndexes
      ? this.#documentsOf(name).restore(documents, canMend)
      : this.#documentsOf(name).insert(documents));

    const lacking = [...wanted.indexes].filter(([index]) => !lacksOnlyIndexes || !found.indexes.has(index));
    // The server does not list the simple collation, and an index that names none would get its collection's.
    const simple = options.has('collation') ? { collation: { locale: 'simple' } } : {};
    const indexes = lacking.map(([, bytes]) => ({ ...simple, ...Object.fromEntries(mapAt(BSON, bytes)) }));
    if (indexes.length > 0) await this.#db.command({ createIndexes: name, indexes });
  }
}
