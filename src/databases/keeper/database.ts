import { within } from '../../host/within';
import { messageOf } from '../../errors/names';
import type { Plan } from '../requests';
import { connectToMongoDb } from '../servers/mongodb';
import { connectToPostgres } from '../servers/postgres';
import { connectToRedis } from '../servers/redis';
import { type Connect, type Copy, Failure, type Server } from '../servers/server';
import { type ServerUrl, parseServerUrl, withoutPasswords } from '../servers/server-url';
import { prepare } from './prepare';

type Variable = Plan['variables'][number];

const SERVERS = new Map<string, Connect>([
  ['postgres', connectToPostgres],
  ['postgresql', connectToPostgres],
  ['mongodb', connectToMongoDb],
  ['mongodb+srv', connectToMongoDb],
  ['redis', connectToRedis],
  ['rediss', connectToRedis],
]);

const MOST_SECONDS = 60;

/** A worker's copy, and its traffic when nestbox last touched it. */
interface Slot {
  copy: Copy;
  traffic?: string;
}

/** One of the user's databases, with its copies and the variables that point at them. */
export class Database {
  readonly url: ServerUrl;
  readonly #variables = new Map<Variable, ServerUrl>();
  readonly #slots = new Map<string, Slot>();
  readonly #free: Slot[] = [];
  #server: Server | undefined;
  /** Work on one server takes turns, so that the last step, which drops all, comes after any step that creates. */
  #creating: Promise<unknown> = Promise.resolve();
  #wasUsed = false;

  constructor(
    readonly owner: Variable,
    private readonly plan: Plan,
  ) {
    const text = owner.url ?? owner.value;
    const giveUrl = `set ${owner.variable} before the run or in the global set-up, or give the option a \`url\`.`;
    if (!text) throw this.#explain(new Failure('the variable has no value, so the server is not known.', giveUrl));
    const url = parseServerUrl(text, owner.holds === 'name' ? owner.value : undefined);
    if (!url || !SERVERS.has(url.scheme)) {
      const scheme = /^([a-z][\w+.-]*):\//i.exec(text)?.[1] ?? /^(file|sqlite):/.exec(text)?.[1];
      const isOther = scheme && !SERVERS.has(scheme);
      const cause = isOther ? `nestbox cannot copy a database of the scheme ${scheme}.` : 'its value is not a URL.';
      const fix = 'use a postgres://, mongodb:// or redis:// URL, with any signs in its password percent-encoded.';
      throw this.#explain(new Failure(cause, fix));
    }
    this.url = url;
    this.#variables.set(owner, url);
  }

  /** A variable with no options of its own that names this database gets the same copy, as Prisma's DIRECT_URL must. */
  canShareWith({ owner, url }: Database): boolean {
    const place = (it: ServerUrl): unknown[] => [SERVERS.get(it.scheme), it.host, it.named[0]];
    return !owner.url && !owner.prepare && place(url).every((part, index) => part === place(this.url)[index]);
  }

  shareWith({ owner, url }: Database): void {
    this.#variables.set(owner, url);
  }

  /** @returns The variables, pointing at the empty database. */
  begin(): Promise<Record<string, string>> {
    return this.#inTurn(async () => {
      this.#server = await SERVERS.get(this.url.scheme)!(this.url, this.plan.roots);
      return this.#valuesFor(await this.#server.begin());
    });
  }

  async prepare(variables: Record<string, string>): Promise<void> {
    if (!this.owner.prepare) return;
    await prepare(this.owner.prepare, this.plan.directory, variables).catch((error: unknown) => {
      throw this.#explain(error);
    });
  }

  record(): Promise<void> {
    return this.#inTurn(() => this.#server!.record());
  }

  async start(worker: string, keepsModules: boolean): Promise<Record<string, string>> {
    const used = this.#slots.get(worker) ?? this.#free.pop();
    const slot = used ?? { copy: await this.#inTurn(() => this.#server!.copy()) };
    this.#slots.set(worker, slot);
    if (used) await this.#touch(slot, async () => (slot.copy = await slot.copy.renew(keepsModules)));
    else slot.traffic = await this.#limited(() => slot.copy.traffic());
    return this.#valuesFor(slot.copy.name);
  }

  async reset(worker: string): Promise<void> {
    const slot = this.#slots.get(worker)!;
    await this.#touch(slot, () => slot.copy.reset());
  }

  /** @returns Whether a spec has connected to one of the copies. */
  async finish(): Promise<boolean> {
    for (const slot of this.#slots.values()) await this.#touch(slot, () => Promise.resolve());
    this.#free.push(...this.#slots.values());
    this.#slots.clear();
    return this.#wasUsed;
  }

  drop(force: boolean): Promise<boolean> {
    return this.#inTurn(async () => (await this.#server?.drop(force)) ?? true);
  }

  /** Does nestbox's own work on a copy, which must not be taken for a spec's. */
  #touch(slot: Slot, work: () => Promise<unknown>): Promise<void> {
    return this.#limited(async () => {
      this.#wasUsed ||= slot.traffic === undefined || slot.traffic !== (await slot.copy.traffic().catch(messageOf));
      await work();
      if (!this.#wasUsed) slot.traffic = await slot.copy.traffic();
    });
  }

  #valuesFor(name: string): Record<string, string> {
    const values: Record<string, string> = {};
    for (const [{ variable, holds }, url] of this.#variables) values[variable] = holds === 'name' ? name : url.to(name);
    return values;
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#creating.then(() => this.#limited(work));
    this.#creating = Promise.allSettled([result]);
    return result;
  }

  async #limited<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await within(MOST_SECONDS * 1000, work(), () => {
        throw new Error(`the server has not answered in ${MOST_SECONDS} seconds.`);
      });
    } catch (error) {
      throw this.#explain(error);
    }
  }

  #explain(error: unknown): Error {
    const urls = this.plan.variables.flatMap(({ url = '', value = '' }) => [url, value]);
    const fix = error instanceof Failure ? error.fix : "see that the server is running, and read the server's log.";
    return new Error(`${this.owner.variable}: ${withoutPasswords(messageOf(error), urls)}\nFix: ${fix}`);
  }
}
