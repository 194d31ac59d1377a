// What a run may reach, and what is closed to it: the rules of its fence, and the variables that lead nowhere.
import { lookup } from 'node:dns/promises';
import { isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';
import { resolve } from 'node:path';
import { Refusal } from '../../errors/refusal';
import { attempt } from '../../host/attempt';
import { type Address, covers, plainHost } from '../../host/fence/address';
import type { GuardedServer } from '../../host/fence/rules';
import { sqlitePath } from '../../host/fence/sqlite';
import { within } from '../../host/within';
import { KINDS } from '../options';
import type { Plan } from '../requests';
import { SERVER_KINDS } from '../servers/kinds';
import { type Location, addressesIn, parseUrl } from '../servers/location';
import type { Entry } from './entries';
import { type Environment, type Variables, hostToNowhere, urlToNowhere } from './environment';

const USUAL_PORTS: Record<string, number> = { http: 80, ws: 80, https: 443, wss: 443, amqp: 5672, amqps: 5671 };
/** Prisma resolves a relative path from the folder of its schema. */
const SQLITE_FOLDERS = ['.', 'prisma', 'prisma/schema'];
const LOOKUP_MS = 2000;

function addressesOfUrl(text: string): Address[] {
  const location = parseUrl(text);
  if (!location) return [];
  const kind = KINDS.find((it) => SERVER_KINDS[it].schemes.includes(location.scheme));
  return kind ? SERVER_KINDS[kind].addressesOf(location) : addressesIn(location.hosts, USUAL_PORTS[location.scheme]);
}

/** A name in capitals is a variable's even while it has no value, and then allows nothing. */
export function readAllowed({ allowConnections = [], directory }: Plan, values: Variables): Address[] {
  return allowConnections.flatMap((text): Address[] => {
    if (/[/\\]/.test(text)) return [{ path: resolve(directory, text) }];
    if (isIPv6(text)) return [{ host: text }];
    const value = values[text];
    if (!value) return /^[A-Z][A-Z\d_]*$/.test(text) ? [] : addressesIn(text);
    if (/^(file|sqlite):/.test(value)) return sqlitePaths(value, directory).map((path) => ({ path }));
    const found = /^[\w.-]+:\d+(,[\w.-]+:\d+)*$/.test(value) ? addressesIn(value) : addressesOfUrl(value);
    if (found.length > 0) return found;
    throw new Refusal(
      `allowConnections lists ${text}, which holds no URL.`,
      "list its address, as in 'localhost:7700'.",
    );
  });
}

export function sqlitePaths(name: string, directory: string): string[] {
  return [process.cwd(), ...SQLITE_FOLDERS.map((it) => resolve(directory, it))].map((it) => sqlitePath(name, it));
}

/** The addresses that a host stands for, with one name for all of this machine's. */
async function machinesOf(host: string): Promise<string[]> {
  if (plainHost(host) === 'localhost') return ['localhost'];
  const own = Object.values(attempt(networkInterfaces) ?? {}).flatMap((list = []) => list.map((it) => it.address));
  const found = await within(LOOKUP_MS, lookup(host, { all: true }), () => []).catch(() => []);
  return [host, ...found.map(({ address }) => (own.includes(address) ? 'localhost' : address))].map(plainHost);
}

/** The addresses among `allowed` that are this server's under another name. */
export async function aliasesOf(server: readonly Address[], allowed: readonly Address[]): Promise<Address[]> {
  const aliases: Address[] = [];
  for (const { host, port } of server.filter((it) => 'host' in it)) {
    const machines = allowed.length > 0 ? await machinesOf(host) : [];
    for (const other of allowed) {
      if ('path' in other) {
        // PostgreSQL and MongoDB name their socket after their port.
        if (machines.includes('localhost') && new RegExp(`[.-]${port}(\\.sock)?$`).test(other.path))
          aliases.push(other);
      } else if ((other.port ?? port) === port && (await machinesOf(other.host)).some((it) => machines.includes(it)))
        aliases.push({ host: other.host, port });
    }
  }
  return aliases;
}

export function nameOf({ kind }: Entry, location: Location): string {
  return location.name || SERVER_KINDS[kind].defaultName(location);
}

/** The databases that the variables named stay closed, also where the copies are on another server. */
export async function guardsOfOriginals(entry: Entry, allowed: readonly Address[]): Promise<GuardedServer[]> {
  const { label, kind, originals } = entry;
  if (kind === 'sqlite') return [];
  const guards = originals.map(async (location) => {
    const addresses = SERVER_KINDS[kind].addressesOf(location);
    // MongoDB's clients need its `admin`, which a URL may name only for the user's sake.
    const closed = [nameOf(entry, location)].filter((it) => it && !(kind === 'mongodb' && it === 'admin'));
    return { label, protocol: kind, addresses: [...addresses, ...(await aliasesOf(addresses, allowed))], closed };
  });
  return Promise.all(guards);
}

/**
 * A native program cannot be fenced, so no variable that `databases` does not list may lead to a database. Only a
 * server that the user has allowed stays within reach, unless it is one of `guarded`.
 */
export function unlistedToNowhere(
  { allowConnections = [] }: Plan,
  entries: readonly Entry[],
  { sources }: Environment,
  allowed: readonly Address[],
  guarded: readonly GuardedServer[],
): Record<string, string> {
  const isAllowed = (name: string, value: string): boolean => {
    const addresses = addressesOfUrl(value);
    const isAmong = (list: readonly Address[]): boolean =>
      addresses.some((it) => list.some((rule) => covers(rule, it)));
    const servers = guarded.filter((it) => isAmong(it.addresses));
    if (servers.some(({ closed }) => closed.includes(parseUrl(value)?.name ?? ''))) return false;
    return allowConnections.includes(name) || (servers.length === 0 && isAmong(allowed));
  };
  const values: Record<string, string> = {};
  for (const [name, value = ''] of sources.flatMap((source) => Object.entries(source))) {
    const url = urlToNowhere(name, value);
    // No file is read for a variable that the environment has.
    if (url && value === (process.env[name] ?? value) && !isAllowed(name, value)) values[name] = url;
  }
  // PostgreSQL's own programs read this one.
  if (process.env.PGDATABASE && entries.some(({ kind }) => kind === 'postgres'))
    values.PGDATABASE = hostToNowhere('PGDATABASE');
  return values;
}
