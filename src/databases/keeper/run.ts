// Which spec file has which copies, and what has become of it.
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../errors/names';
import { type FenceEvent, breachesIn, endLog, eventsIn, hasEnded, refusalsIn, tell } from '../../host/fence/log';
import { getOrMake } from '../../host/get-or-make';
import { removeFolder } from '../programs/folders';
import type { Surroundings } from '../requests';
import { type Copy, takingTurns } from '../servers/server';
import { type Project, allDone } from './project';
import { keptFolderOf } from './source';

/** A server waits for the next run at most this long. */
const MOST_KEPT_MS = 24 * 3_600_000;
const MISSING_TABLE = /does not exist|doesn't exist|no such table/;

/** One spec file's time with a worker's copies. */
interface Lease {
  readonly log: string;
  /** Absent once they have gone to another file. */
  copies?: Copy[];
  /** The file, once its log has told it. */
  path?: string;
  failure?: string;
  isJudged?: true;
  /** How many of its attempts on closed databases have been reported. */
  reported: number;
}

export class Run {
  readonly #leases: Lease[] = [];
  readonly #byWorker = new Map<string, Lease>();
  /** A spec that has timed out may have left a request running. */
  readonly #turns = new Map<string, ReturnType<typeof takingTurns>>();
  readonly #notes = new Set<string>();

  constructor(readonly project: Project) {}

  async open(): Promise<Surroundings> {
    removeFolder(keptFolderOf(this.project.plan));
    await this.project.open();
    return this.#lease(undefined).surroundings;
  }

  start(worker: string, keepsModules: boolean): Promise<Surroundings> {
    return this.#inTurn(worker, async () => {
      const last = this.#byWorker.get(worker);
      if (last && !keepsModules) endLog(last.log);
      const free = this.project.plan.keepsFailed && !keepsModules ? this.#leases.find((it) => this.#isFree(it)) : last;
      const events = free ? eventsIn(free.log) : [];
      const used = free?.copies;
      // Modules that live on need these very copies, so a failure must not lose them.
      if (free && !keepsModules) free.copies = undefined;
      const copies = await allDone(
        this.project.databases.map((it, index) => (used ? it.renew(used[index]!, events, keepsModules) : it.copy())),
      );
      if (free) free.copies = undefined;
      const { lease, surroundings } = this.#lease(copies);
      this.#byWorker.set(worker, lease);
      return surroundings;
    });
  }

  reset(worker: string): Promise<void> {
    return this.#inTurn(worker, async () => {
      const copies = this.#byWorker.get(worker)!.copies!;
      await allDone(this.project.databases.map((it, index) => it.attend(() => copies[index]!.reset())));
    });
  }

  end(path: string, failure: string | undefined): string[] {
    for (const lease of this.#leases.filter((it) => !it.path && !it.isJudged))
      lease.path = eventsIn(lease.log).find((it) => it.type === 'file')?.path;
    return this.#leases
      .filter((it) => it.path === path && !it.isJudged)
      .flatMap((lease) => {
        const events = eventsIn(lease.log);
        const breaches = this.#newBreaches(lease, events);
        lease.isJudged = true;
        lease.failure = failure ?? breaches[0];
        if (lease.failure !== undefined) this.#explain(lease.failure, events);
        return breaches;
      });
  }

  async close(): Promise<{ breaches: string[]; notes: string[] }> {
    const { databases, plan } = this.project;
    await Promise.allSettled([...this.#turns.keys()].map((worker) => this.#inTurn(worker, () => Promise.resolve())));
    const breaches: string[] = [];
    for (const lease of this.#leases) {
      const events = eventsIn(lease.log);
      breaches.push(...this.#newBreaches(lease, events));
      endLog(lease.log);
      for (const [index, copy] of lease.copies?.entries() ?? []) {
        await databases[index]!.attend(async () => copy.release?.(events)).catch(messageOf);
        if (!plan.keepsFailed || lease.failure === undefined) continue;
        const subject = `${databases[index]!.entry.label} as ${relative(plan.directory, lease.path!)} has left it`;
        this.#notes.add(`${subject} is kept until the next run: ${databases[index]!.keep(copy)}`);
      }
    }
    for (const result of await Promise.allSettled(databases.map((it) => it.close()))) {
      if (result.status === 'fulfilled') continue;
      const reason = this.project.withoutPasswords(messageOf(result.reason));
      this.#notes.add(`copies of a database may be left, which a later run drops. ${reason}`);
    }
    return { breaches: [...new Set(breaches)], notes: [...this.#notes] };
  }

  /** Keeps the servers of kept copies running until the next run has emptied their folder. */
  async linger(): Promise<void> {
    const { databases, plan } = this.project;
    try {
      if (!databases.some((it) => it.needsServer)) return;
      const mark = join(keptFolderOf(plan), `server-${process.pid}`);
      mkdirSync(keptFolderOf(plan), { recursive: true });
      writeFileSync(mark, '');
      for (const end = Date.now() + MOST_KEPT_MS; existsSync(mark) && Date.now() < end;) await sleep(250);
    } finally {
      await Promise.allSettled(databases.map((it) => it.stop()));
    }
  }

  #lease(copies: Copy[] | undefined): { lease: Lease; surroundings: Surroundings } {
    const surroundings = this.project.surroundings(copies?.map((it) => it.location));
    const lease = { log: surroundings.rules.log, copies, reported: 0 };
    this.#leases.push(lease);
    return { lease, surroundings };
  }

  /** A file is known to have passed only some time after its worker has gone on. */
  #isFree(lease: Lease): boolean {
    return Boolean(lease.copies && lease.isJudged && lease.failure === undefined && hasEnded(lease.log));
  }

  #newBreaches(lease: Lease, events: readonly FenceEvent[]): string[] {
    const all = breachesIn(events);
    const fresh = all.slice(lease.reported);
    lease.reported = all.length;
    return tell(fresh);
  }

  /** Notes what may have made a spec file fail, since the application may have swallowed the error. */
  #explain(failure: string, events: readonly FenceEvent[]): void {
    for (const message of refusalsIn(events)) this.#notes.add(`a spec file that failed was told: ${message}`);
    const { empty, plan } = this.project;
    if (!plan.hasGlobalSetup && !MISSING_TABLE.test(failure)) return;
    for (const { entry } of [...empty].filter((it) => it.entry.kind !== 'redis')) {
      const why = plan.hasGlobalSetup
        ? ' What the global set-up migrates is the named database, and not the copy.'
        : '';
      this.#notes.add(
        `each copy of ${entry.label} starts empty, since its entry has no \`prepare\`.${why}\n` +
          "Fix: give the command that migrates as its `prepare`, as in prepare: 'npm run migrate'.",
      );
    }
  }

  #inTurn<T>(worker: string, work: () => Promise<T>): Promise<T> {
    return getOrMake(this.#turns, worker, takingTurns)(work);
  }
}
