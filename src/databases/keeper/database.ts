import { messageOf } from '../../errors/names';
import { Refusal } from '../../errors/refusal';
import { type Address, covers } from '../../host/fence/address';
import type { FenceEvent } from '../../host/fence/log';
import { EVERY_DATABASE, type GuardedFile, type GuardedServer } from '../../host/fence/rules';
import { sqlitePath } from '../../host/fence/sqlite';
import { ignore } from '../../host/ignore';
import { within } from '../../host/within';
import type { Plan } from '../requests';
import { SERVER_KINDS } from '../servers/kinds';
import type { Location } from '../servers/location';
import type { Copy } from '../servers/server';
import { aliasesOf, guardsOfOriginals, sqlitePaths } from './boundary';
import type { Entry } from './entries';
import { Source } from './source';

const MOST_SECONDS = 120;

/** Has a failure of `work` say whose it is, and what to do. */
export function labelled(label: string, error: unknown): Refusal {
  const fix = error instanceof Refusal ? error.fix : "see that the server is running, and read the server's log.";
  return new Refusal(`${label}: ${messageOf(error)}`, fix);
}

/** One entry of `databases` in one run. */
export class Database {
  readonly source: Source;
  readonly #since = Date.now();
  readonly #kept = new Set<Copy>();
  #originals: GuardedServer[] = [];
  #aliases: Address[] = [];

  constructor(
    readonly entry: Entry,
    private readonly plan: Plan,
    folder: string,
  ) {
    this.source = new Source(entry, plan, folder);
  }

  /** Whether a server that nestbox has started must outlast the run, for the sake of a kept copy. */
  get needsServer(): boolean {
    return this.entry.isStarted && this.#kept.size > 0;
  }

  open(allowed: readonly Address[]): Promise<void> {
    return this.attend(async () => {
      const { entry, source } = this;
      this.#originals = await guardsOfOriginals(entry, allowed);
      await source.open();
      if (entry.isStarted) return;
      const { members = [], aliases = [] } = source.server;
      const own = [...SERVER_KINDS[entry.kind].addressesOf(entry.location), ...members, ...aliases];
      const listed = aliases.filter((it) => allowed.some((rule) => covers(rule, it)));
      // A pooler in front of the server has its databases too.
      const poolers = [...entry.urls.values()].flatMap(SERVER_KINDS[entry.kind].addressesOf);
      const listedPoolers = entry.options.url ? [] : poolers.filter((it) => allowed.some((rule) => covers(rule, it)));
      this.#aliases = [...members, ...listed, ...listedPoolers, ...(await aliasesOf(own, allowed))];
    });
  }

  /** The fence's rules for code that may use `copy`, or no copy at all. */
  guardsFor(copy: Location | undefined): { servers: GuardedServer[]; files: GuardedFile[] } {
    const { label, kind, originals, options, location, isStarted } = this.entry;
    if (kind === 'sqlite') {
      const closed = originals.flatMap(({ name }) => sqlitePaths(`file:${name}`, this.plan.directory));
      return { servers: [], files: [{ label, closed, copy: copy && sqlitePath(copy.name), since: this.#since }] };
    }
    if (!copy && isStarted) return { servers: this.#originals, files: [] };
    const addresses = [...SERVER_KINDS[kind].addressesOf(copy ?? location), ...this.#aliases];
    const closed = options.numbers ? [EVERY_DATABASE] : this.source.others;
    return { servers: [{ label, protocol: kind, addresses, copy: copy?.name, closed }, ...this.#originals], files: [] };
  }

  copy(): Promise<Copy> {
    return this.attend(() => this.source.server.copy());
  }

  /**
   * A copy goes to the next spec file only if nothing of the last can reach it. The fence has cut off that file's own
   * code, but it has no hold on a native program.
   */
  async renew(copy: Copy, events: readonly FenceEvent[], keepsModules: boolean): Promise<Copy> {
    const mayBeReached = !keepsModules && events.some(({ type }) => type === 'program');
    const isRenewed = await this.attend(async () => {
      await copy.release?.(events);
      if (keepsModules) return copy.renew(true);
      return !mayBeReached && (await copy.renew(false).catch(ignore));
    });
    if (isRenewed) return copy;
    await this.drop(copy, []);
    return this.copy();
  }

  /** What cannot be dropped yet is tried again at the end of the run. */
  async drop(copy: Copy, events: readonly FenceEvent[]): Promise<void> {
    await this.attend(async () => {
      await copy.release?.(events);
      await copy.drop();
    }).catch(ignore);
  }

  /** @returns A command that opens it. */
  keep(copy: Copy): string {
    this.#kept.add(copy);
    return copy.keep();
  }

  close(): Promise<void> {
    return this.attend(() => this.source.close(this.needsServer));
  }

  /** Stops the servers that `close()` has left for the kept copies. */
  async stop(): Promise<void> {
    if (this.entry.kind === 'redis' && this.needsServer)
      await Promise.allSettled([...this.#kept].map((it) => it.drop()));
    await this.source.stop();
  }

  /** Gives work on the server a time limit, and its failure a label. */
  async attend<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await within(MOST_SECONDS * 1000, work(), () => {
        throw new Error(`the server has not answered in ${MOST_SECONDS} seconds.`);
      });
    } catch (error) {
      throw labelled(this.entry.label, error);
    }
  }
}
