import type { Address } from '../../../host/fence/address';
import { ignore } from '../../../host/ignore';
import { loadDriver } from '../drivers';
import { type Location, formatUrl, optionOf, splitHost, withOption } from '../location';
import { CONNECT_MS, type Setting, unreachable } from '../server';

interface Client {
  connect(): Promise<void>;
  query(statement: string | { text: string; values?: unknown[] }): Promise<{ rows: never[] }>;
  on(event: 'error', listener: () => void): void;
  end(): Promise<void>;
}

export type Query = <Row>(text: string, values?: unknown[]) => Promise<Row[]>;

export interface Session {
  readonly query: Query;
  end(): Promise<void>;
}

const LIBRARIES = ['@prisma/adapter-pg', '@mikro-orm/postgresql', 'slonik', 'pg-promise'];

/** A database or a role may have settings that would get in a reset's way. */
const SETTINGS = `set statement_timeout = 0; set lock_timeout = 0; set idle_in_transaction_session_timeout = 0;
  set extra_float_digits = 3; set default_transaction_isolation = 'read committed'; set default_transaction_read_only = off;
  select set_config(name, '0', false) from pg_settings where name in ('idle_session_timeout', 'transaction_timeout')`;

export async function valueOf<T>(query: Query, text: string, values?: unknown[]): Promise<T> {
  return (await query<{ value: T }>(text, values))[0]!.value;
}

export function postgresAddresses(location: Location): Address[] {
  return (optionOf(location, 'host') ?? location.hosts).split(',').map((text) => {
    const [inUrl, portInUrl] = splitHost(text);
    const host = inUrl || process.env.PGHOST || 'localhost';
    const port = Number(optionOf(location, 'port') ?? (portInUrl || process.env.PGPORT || 5432));
    return host.startsWith('/') ? { path: `${host}/.s.PGSQL.${port}` } : { host, port };
  });
}

/** The driver takes each `sslmode` for the strictest. These are the ways that PostgreSQL's own clients would try. */
function waysTo(location: Location): Location[] {
  const [plain, encrypted] = ['disable', 'no-verify'].map((mode) => withOption(location, 'sslmode', mode));
  const mode = optionOf(location, 'sslmode');
  if (mode === 'prefer') return [encrypted!, plain!];
  if (mode === 'allow') return [plain!, encrypted!];
  if (mode === 'require' && !optionOf(location, 'sslrootcert')) return [encrypted!];
  return mode ? [location] : [location, encrypted!];
}

/** @returns A session on the server, and what opens one on any of its databases. */
export async function openSessions({
  location,
  names,
  roots,
}: Setting): Promise<[Session, (name: string) => Promise<Session>]> {
  const [, pg] = loadDriver<{ Client: new (options: object) => Client }>(['pg'], LIBRARIES, roots);

  async function open(way: Location, name: string): Promise<Session> {
    const connectionString = formatUrl({ ...way, name });
    const client = new pg.Client({ connectionString, connectionTimeoutMillis: CONNECT_MS });
    // The next query reports it.
    client.on('error', ignore);
    await client.connect();
    await client.query(`set application_name = ${names.run}; ${SETTINGS}`);
    return { query: async (text, values) => (await client.query({ text, values })).rows, end: () => client.end() };
  }

  const errors: Error[] = [];
  for (const way of waysTo(location)) {
    // The named database may not exist. It is opened only if the server's own is closed to this user.
    for (const name of ['postgres', location.name]) {
      try {
        return [await open(way, name), (other) => open(way, other)];
      } catch (error) {
        errors.push(error as Error);
      }
      if (!('severity' in errors.at(-1)!)) break;
    }
    if (/timeout/.test(errors.at(-1)!.message)) break;
  }
  const told = errors.filter((it) => 'severity' in it);
  throw unreachable(location, told.find((it) => !it.message.includes('pg_hba')) ?? told[0] ?? errors[0]);
}
