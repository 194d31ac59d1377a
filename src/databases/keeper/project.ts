// All the databases of one project's options: their servers, their preparation, and what code is run with.
import { join } from 'node:path';
import { Refusal } from '../../errors/refusal';
import { type Address, covers } from '../../host/fence/address';
import { breachesIn, eventsIn, refusalsIn } from '../../host/fence/log';
import { fenceVariables } from '../../host/fence/offspring';
import { sqlitePath } from '../../host/fence/sqlite';
import { variablesOf } from '../options';
import type { Plan, Surroundings } from '../requests';
import { SERVER_KINDS } from '../servers/kinds';
import { type Location, passwordsIn, withoutPasswords } from '../servers/location';
import type { Copy } from '../servers/server';
import { nameOf, readAllowed, unlistedToNowhere } from './boundary';
import { Database, labelled } from './database';
import { type Entry, readEntry, valuesFor, valuesToNowhere } from './entries';
import { readEnvironment } from './environment';
import { prepare } from './prepare';

const ADVICE =
  "tests may reach only their own servers and copies.\nFix: add allowConnections: ['{address}'] to nestbox's options. " +
  'If it is a database of yours, give it an entry in `databases` instead.';

/** Waits for all, also when one fails. */
export async function allDone<T>(results: Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(results);
  return Promise.all(results);
}

function sharesServer(a: Entry, b: Entry): boolean {
  const [ours, theirs] = [a, b].map(({ kind, location }) => SERVER_KINDS[kind].addressesOf(location));
  return ours!.some((it) => theirs!.some((other) => covers(it, other)));
}

function haveOneName(a: Entry, b: Entry): boolean {
  if (a.kind !== b.kind || a.originals.length === 0 || b.originals.length === 0) return false;
  if (a.kind === 'sqlite')
    return a.location.name !== ':memory:' && sqlitePath(a.location.name) === sqlitePath(b.location.name);
  return nameOf(a, a.location) === nameOf(b, b.location);
}

function twoForOne(a: Entry, b: Entry): Refusal {
  const parts = Object.entries(a.variables).flatMap(([part, names]) => {
    const all = [...names, ...b.variables[part as keyof Entry['variables']]];
    return all.length > 0 ? `${part}: [${all.map((it) => `'${it}'`).join(', ')}]` : [];
  });
  return new Refusal(
    `${a.label} and ${b.label} are two entries for one database, and would get two copies.`,
    `make them one, as in ${a.label}: { variables: { ${parts.join(', ')} } }.`,
  );
}

export class Project {
  readonly databases: Database[] = [];
  /** Those whose copies start with nothing in them. */
  readonly empty = new Set<Database>();
  #passwords: string[] = [];
  #allowed: Address[] = [];
  #unlisted: Record<string, string> = {};
  #logs = 0;

  constructor(
    readonly plan: Plan,
    private readonly folder: string,
  ) {}

  async open(): Promise<void> {
    await this.#connect();
    // Only the server can tell that two ports lead to it, as a pooler's and its own do.
    for (const [index, { source, entry }] of this.databases.entries()) {
      for (const other of this.databases.slice(index + 1).filter((it) => haveOneName(entry, it.entry))) {
        const seen = await other.attend(() => other.source.server.list());
        if (source.template && seen.includes(source.template.name)) throw twoForOne(entry, other.entry);
      }
    }
    for (const database of this.databases) {
      const { prepare: command } = database.entry.options;
      if (command && database.source.template && process.connected) await this.#prepare(database, command);
    }
    const record = async (database: Database): Promise<void> => {
      if (!database.entry.options.prepare && (await database.source.server.isEmpty())) this.empty.add(database);
      await database.source.record(false);
    };
    await allDone(this.databases.filter((it) => it.source.template).map((it) => it.attend(() => record(it))));
  }

  /** @param copies One for each database, or none. */
  surroundings(copies?: readonly Location[]): Surroundings {
    const guards = this.databases.map((it, index) => it.guardsFor(copies?.[index]));
    const values = this.databases.map(({ entry }, index) =>
      copies ? valuesFor(entry, copies[index]!) : valuesToNowhere(entry),
    );
    return {
      variables: Object.assign({}, this.#unlisted, ...values) as Record<string, string>,
      rules: {
        allowed: this.#allowed,
        servers: guards.flatMap((it) => it.servers),
        files: guards.flatMap((it) => it.files),
        advice: ADVICE,
        log: join(this.folder, `${this.#logs++}.log`),
        preload: join(__dirname, 'fence.js'),
      },
    };
  }

  withoutPasswords(text: string): string {
    return withoutPasswords(text, this.#passwords);
  }

  async #connect(): Promise<void> {
    const { plan, folder } = this;
    const environment = readEnvironment(plan);
    const { values, sources } = environment;
    const all = Object.entries(plan.databases ?? {});
    const urls = [...all.map(([, { url }]) => url), ...sources.flatMap((it) => Object.values(it))];
    const holders = [...all.flatMap(([label, options]) => variablesOf(label, options).password), 'PGPASSWORD'];
    this.#passwords = [...passwordsIn(urls.map((it) => it ?? '')), ...holders.map((it) => values[it] ?? '')];

    const entries = all.map(([label, options]) => {
      try {
        return readEntry(label, options, values);
      } catch (error) {
        throw labelled(label, error);
      }
    });
    for (const [index, entry] of entries.entries()) {
      const isSame = (it: Entry): boolean =>
        haveOneName(entry, it) && (it.kind === 'sqlite' || sharesServer(entry, it));
      const same = entries.slice(index + 1).find(isSame);
      if (same) throw twoForOne(entry, same);
    }
    this.#allowed = readAllowed(plan, values);
    this.databases.push(...entries.map((entry) => new Database(entry, plan, folder)));
    await allDone(this.databases.map((it) => it.open(this.#allowed)));
    const guarded = this.databases.flatMap((it) => it.guardsFor(undefined).servers);
    this.#unlisted = unlistedToNowhere(plan, entries, environment, this.#allowed, guarded);
  }

  /** A command may start the whole application, so every entry's variables point at something of nestbox's. */
  async #prepare(database: Database, command: string): Promise<void> {
    const { source, entry } = database;
    const others = this.databases.filter((it) => it !== database);
    const spares = new Map<Database, Copy>();
    for (const other of others.filter((it) => !it.source.template)) spares.set(other, await other.copy());
    const { variables, rules } = this.surroundings(
      this.databases.map((it) => it.source.template ?? spares.get(it)!.location),
    );
    const all = { ...variables, ...fenceVariables(rules, process.env.NODE_OPTIONS) };
    let failure = await prepare(command, this.plan.directory, all);

    const events = eventsIn(rules.log);
    for (const [other, spare] of spares) await other.drop(spare, events);
    const [breach] = breachesIn(events);
    if (breach) throw new Refusal(`In \`prepare\`: ${breach.reason}`, breach.fix);
    if (!failure && (await database.attend(() => source.server.isEmpty()))) {
      failure = new Refusal(
        `\`prepare\` has left its copy empty: ${command}`,
        `see that the command reads ${Object.values(entry.variables).flat().join(', ')}, and list any other ` +
          'variable that it reads in `variables`. If the application makes its own tables, take out `prepare`.',
      );
    }
    if (failure)
      throw labelled(entry.label, new Refusal([failure.message, ...refusalsIn(events)].join('\n'), failure.fix));
    if (!entry.options.inputs) return;

    // What it has written to another database would be missing in a run that skips it.
    const later = this.databases.slice(this.databases.indexOf(database));
    const unprepared = others.filter((it) => it.source.template && (!it.entry.options.prepare || later.includes(it)));
    const areEmpty = await allDone(unprepared.map((it) => it.attend(() => it.source.server.isEmpty())));
    await database.attend(() => source.record(areEmpty.every(Boolean)));
  }
}
