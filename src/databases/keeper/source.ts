// Where the copies of one entry come from: its server, and the database that `prepare` fills or has filled before.
import { join } from 'node:path';
import { Refusal } from '../../errors/refusal';
import { ignore } from '../../host/ignore';
import { removeFolder } from '../programs/folders';
import { Throwaway } from '../programs/throwaway';
import type { Plan } from '../requests';
import { SERVER_KINDS, type ServerKind } from '../servers/kinds';
import type { Location } from '../servers/location';
import { Names } from '../servers/names';
import type { Server } from '../servers/server';
import { Slot, cacheFolderOf, hashInputs, readRecord, writeRecord } from './cache';
import { type Entry, portableOptions } from './entries';

/** Where a run keeps what a failed spec file has left. The next run empties it. */
export function keptFolderOf({ directory }: Plan): string {
  return join(cacheFolderOf(directory), 'kept');
}

/** A server that nestbox starts takes the login that the variables have, so that they need not all be listed. */
function wantedOfThrowaway({ kind, location, variables }: Entry): Location {
  const scheme = location.scheme.replace(/\+srv$/, '').replace('rediss', 'redis');
  const query = portableOptions(location);
  if (kind === 'mongodb' && variables.user.length === 0) return { ...location, scheme, query, user: '', password: '' };
  // An application may refuse an empty one.
  const password = location.password || (kind !== 'redis' && variables.password.length > 0 ? 'nestbox' : '');
  return { ...location, scheme, query, password, name: kind === 'redis' ? location.name : '' };
}

export class Source {
  /** The database for `prepare`, until it has been recorded. */
  template: Location | undefined;
  /** The user's databases on the server, as the run began. */
  others: string[] = [];
  readonly #kind: ServerKind;
  #server: Server | undefined;
  #throwaway: Throwaway | undefined;
  #names: Names | undefined;
  #cache: { slot: Slot; inputs: string; folder?: string } | undefined;

  constructor(
    private readonly entry: Entry,
    private readonly plan: Plan,
    private readonly folder: string,
  ) {
    this.#kind = SERVER_KINDS[entry.kind];
  }

  get server(): Server {
    return this.#server!;
  }

  /** Connects, and takes what is in the cache or else makes the template. */
  async open(): Promise<void> {
    const { entry, plan } = this;
    const { inputs } = entry.options;
    if (inputs) {
      const slot = new Slot(plan.directory, [entry.label, inputs, entry.isStarted || entry.location.hosts]);
      const hash = hashInputs(inputs, plan.directory);
      if (slot.claim()) this.#cache = { slot, inputs: hash };
    }
    const hasData = await this.#startServer();
    await this.#connect();
    this.others = await this.server.list();
    await this.#sweep();

    const folder = this.#cacheFolder(this.#throwaway?.release ?? this.server.release);
    const record = folder && hasData ? readRecord(folder) : undefined;
    if (record && (await this.server.adopt(record.value))) return this.#dropOutdated();
    if (folder && this.#cache!.slot.isAlone()) removeFolder(folder);
    this.template = await this.server.begin();
  }

  /** @param mayCache Whether `prepare` has written to this database alone. */
  async record(mayCache: boolean): Promise<void> {
    const template = this.template!;
    const recorded = await this.server.record();
    this.template = undefined;
    const { folder, inputs } = this.#cache ?? {};
    // What was made while a file changed belongs to neither of its versions.
    if (!folder || !mayCache || inputs !== hashInputs(this.entry.options.inputs!, this.plan.directory)) return;
    const throwaway = this.#kind.hasTemplate && this.#throwaway;
    const isWritten = await writeRecord(folder, recorded, async (draft) => {
      if (!throwaway) return;
      await this.server.close();
      await throwaway.saveTo(draft).finally(async () => {
        await this.#connect();
        await this.server.adopt(recorded);
      });
    });
    if (!isWritten) return;
    if (this.#kind.hasTemplate) this.#names!.made.delete(template.name);
    await this.#dropOutdated();
  }

  /** Drops all that the run has made and does not keep. @param keepsServer Whether a kept copy needs it. */
  async close(keepsServer: boolean): Promise<void> {
    try {
      this.#cache?.slot.release();
      if (!this.#server || (this.#throwaway && !keepsServer)) return;
      const results: PromiseSettledResult<void>[] = [];
      for (const name of this.#names!.made) results.push(...(await Promise.allSettled([this.server.drop(name)])));
      await this.server.close();
      const failure = results.find((it) => it.status === 'rejected');
      if (failure) throw failure.reason;
    } finally {
      if (!keepsServer) await this.#throwaway?.stop();
    }
  }

  async stop(): Promise<void> {
    await this.#throwaway?.stop();
  }

  #cacheFolder(release: string): string | undefined {
    if (!this.#cache) return undefined;
    const { options, location } = this.entry;
    const key = [this.#cache.inputs, options.prepare!, release, location.user, ...location.query];
    this.#cache.folder = this.#cache.slot.folderFor(key);
    return this.#cache.folder;
  }

  /** @returns Whether a record in the cache can be of use on it. */
  async #startServer(): Promise<boolean> {
    const { program, hasTemplate } = this.#kind;
    if (!this.entry.isStarted || !program) return true;
    const throwaway = new Throwaway(program, wantedOfThrowaway(this.entry), this.plan.roots);
    this.#throwaway = throwaway;
    const folder = hasTemplate && this.#cacheFolder(throwaway.release);
    if (folder && readRecord(folder) && throwaway.loadFrom(folder)) {
      const isSound = await throwaway.start().catch(ignore);
      if (isSound) return true;
    }
    await throwaway.initialize(cacheFolderOf(this.plan.directory));
    await throwaway.start();
    return !hasTemplate;
  }

  async #connect(): Promise<void> {
    const { entry, plan, folder } = this;
    const location = this.#throwaway?.location ?? (entry.isStarted ? wantedOfThrowaway(entry) : entry.location);
    const { numbers } = entry.options;
    const own = entry.originals.find((it) => numbers?.includes(Number(it.name)));
    if (own) {
      const fix = 'give numbers that nothing else uses.';
      throw new Refusal(`\`numbers\` has ${Number(own.name)}, which is the application's own database.`, fix);
    }
    this.#names ??= new Names(location.user, this.#kind.hasTemplate && this.#cache?.slot.id);
    const setting = {
      location,
      names: this.#names,
      roots: plan.roots,
      folder,
      keptFolder: keptFolderOf(plan),
      numbers,
    };
    this.#server = await this.#kind.connect(setting);
  }

  /** Drops what killed runs have left, and templates whose time is up. */
  async #sweep(): Promise<void> {
    const names = this.#names!;
    for (const name of this.others.filter((it) => !this.entry.originals.some(({ name }) => name === it))) {
      const run = names.runOf(name);
      const isGarbage = run ? !(await this.server.isAlive(run)) : names.hasExpired(name, 1);
      if (isGarbage) await this.server.drop(name).catch(ignore);
    }
  }

  async #dropOutdated(): Promise<void> {
    const { slot, folder } = this.#cache!;
    if (!slot.isAlone()) return;
    slot.removeAllBut(folder!);
    const outdated = this.others.filter((name) => name !== this.server.template && this.#names!.isTemplateOfSlot(name));
    for (const name of outdated) await this.server.drop(name).catch(ignore);
  }
}
