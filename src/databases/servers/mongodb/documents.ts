// Brings the documents of one collection back. It reads them all, and writes only those that differ.
import { fieldsAt } from '../../../host/bytes';
import { getOrMake } from '../../../host/get-or-make';
import type { Fields } from '../../../host/predicates';
import { FEW_ROWS } from '../server';
import { type Client, type Database, type Driver, mapAt, readAll, writable } from './driver';

const MOST_BYTES = 8_000_000;
const MOST_WRITES = 50_000;

interface Difference {
  /** As they are now. */
  readonly added: Buffer[];
  /** As they were prepared. */
  readonly changed: Buffer[];
  readonly missing: Buffer[];
}

const placesById = new WeakMap<readonly Buffer[], Map<string, number>>();

function idOf(document: Buffer): string {
  const [, type, start, end] = fieldsAt(document, 0).find(([name]) => name === '_id') ?? [];
  return `${type} ${document.toString('latin1', start, end)}`;
}

/** Most documents are where they were, so a look-up by id is needed only past one that is not. */
function compare(found: readonly Buffer[], prepared: readonly Buffer[]): Difference {
  const isThere = new Uint8Array(prepared.length);
  const [added, changed]: [Buffer[], Buffer[]] = [[], []];
  let next = 0;
  for (const document of found) {
    let place: number | undefined = next;
    if (!prepared[next]?.equals(document)) {
      const places = getOrMake(placesById, prepared, () => new Map(prepared.map((it, index) => [idOf(it), index])));
      place = places.get(idOf(document));
      if (place === undefined) added.push(document);
      else if (!prepared[place]!.equals(document)) changed.push(prepared[place]!);
    }
    if (place === undefined) continue;
    isThere[place] = 1;
    next = place + 1;
  }
  return { added, changed, missing: prepared.filter((_, index) => !isThere[index]) };
}

export class Documents {
  constructor(
    private readonly driver: Driver,
    private readonly client: Client,
    private readonly db: Database,
    private readonly name: string,
  ) {}

  read(): Promise<Buffer[]> {
    return readAll(this.client, this.db, { find: this.name, batchSize: 2 ** 30 });
  }

  insert(documents: readonly Buffer[]): Promise<void> {
    return this.#inBatches(documents, (batch) => ({
      insert: this.name,
      documents: batch.map((it) => this.#writable(it)),
    }));
  }

  /** @param canMend Whether single documents can be replaced and put back, as they cannot in a time series. */
  async restore(prepared: readonly Buffer[], canMend: boolean): Promise<void> {
    if (prepared.length > 0) {
      const difference = compare(await this.read(), prepared);
      const { added, changed, missing } = difference;
      if (added.length + changed.length + missing.length === 0) return;
      // A document that is put back comes last, and a query with no sort would show that.
      const keepsOrder = missing.length === 0 || prepared.length > FEW_ROWS;
      // Two documents that have swapped a unique value cannot be mended one by one.
      const isMended =
        canMend &&
        keepsOrder &&
        (await this.#mend(difference).then(
          () => true,
          () => false,
        ));
      if (isMended) return;
    }
    await this.#write({ delete: this.name, deletes: [{ q: {}, limit: 0 }] });
    await this.insert(prepared);
  }

  async #mend({ added, changed, missing }: Difference): Promise<void> {
    const idIn = (document: Buffer): object => ({ _id: { $eq: mapAt(this.driver.BSON, document).get('_id') } });
    await this.#inBatches(added, (batch) => ({
      delete: this.name,
      deletes: batch.map((it) => ({ q: idIn(it), limit: 1 })),
    }));
    await this.#inBatches(changed, (batch) => ({
      update: this.name,
      updates: batch.map((it) => ({ q: idIn(it), u: this.#writable(it) })),
    }));
    await this.insert(missing);
  }

  #writable(document: Buffer): object {
    return writable(this.driver, document, this.name);
  }

  async #inBatches(documents: readonly Buffer[], commandFor: (batch: Buffer[]) => Fields): Promise<void> {
    for (let start = 0; start < documents.length;) {
      let end = start + 1;
      for (let size = documents[start]!.length; end < documents.length && end - start < MOST_WRITES; end++) {
        size += documents[end]!.length;
        if (size > MOST_BYTES) break;
      }
      await this.#write(commandFor(documents.slice(start, end)));
      start = end;
    }
  }

  async #write(command: Fields): Promise<void> {
    const options = { writeConcern: { w: 1 }, ...(!command.delete && { bypassDocumentValidation: true }) };
    const { writeErrors } = await this.db.command<{ writeErrors?: { errmsg: string; code: number }[] }>({
      ...command,
      ...options,
    });
    if (writeErrors?.[0]) throw Object.assign(new Error(writeErrors[0].errmsg), { code: writeErrors[0].code });
  }
}
