import { Refusal } from '../../../errors/refusal';
import type { Address } from '../../../host/fence/address';
import { ignore } from '../../../host/ignore';
import { loadDriver } from '../drivers';
import { type Location, addressesIn, optionOf } from '../location';
import { CONNECT_MS, LOCK_SECONDS, type Setting, blocked, unreachable } from '../server';

interface Connection {
  query(sql: string): Promise<unknown>;
  on(event: 'error', listener: () => void): void;
  end(): Promise<void>;
}

type Value = string | number | bigint | Buffer | null;

/** Each row is a list of its values as text. */
export type Row = (string | null)[];

export interface Session {
  query(sql: string): Promise<Row[]>;
  /** Sends these together. @returns The rows of each. */
  queryAll(statements: readonly string[]): Promise<Row[][]>;
  /** Connects again if a spec has ended the connection. */
  revive(): Promise<void>;
  end(): Promise<void>;
}

const LIBRARIES = ['@mikro-orm/mysql', '@mikro-orm/mariadb', '@prisma/adapter-mariadb'];
const [LOCK_TIMEOUT, DEADLOCK, NEEDS_SUPER_TO_LOG, NEEDS_TLS] = [1205, 1213, 1419, 3159];
const NO_RIGHT = [1044, 1142, 1143, 1370];
const NO_GLOBAL_RIGHT = 1227;

/** With this mode a row goes back as it was, even with an id of 0. Without the checks of keys nothing cascades. */
export const SETTINGS = `set names utf8mb4, sql_mode = 'NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES', foreign_key_checks = 0,
  time_zone = '+00:00', autocommit = 1, sql_safe_updates = 0, sql_quote_show_create = 1, wait_timeout = 86400,
  lock_wait_timeout = ${LOCK_SECONDS}, innodb_lock_wait_timeout = ${LOCK_SECONDS}, explicit_defaults_for_timestamp = 1`;

/** Only MySQL has these. It would answer from a cache of counters, and might refuse or add to a table with no key. */
const OF_MYSQL = ['information_schema_stats_expiry = 0', 'sql_generate_invisible_primary_key = 0'];

export const quoted = (name: string): string => `\`${name.replaceAll('`', '``')}\``;
export const literal = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`;

export function mySqlAddress(location: Location): Address {
  const path = optionOf(location, 'socketPath') ?? optionOf(location, 'socket');
  return path ? { path } : addressesIn(location.hosts, 3306)[0]!;
}

function explained(error: unknown, account: string): unknown {
  const { errno = 0, sqlMessage, message } = error as { errno?: number; sqlMessage?: string; message: string };
  const cause = sqlMessage ?? message;
  const refusal = (statement: string): Refusal => new Refusal(cause, `have an administrator run ${statement}`);
  if (errno === LOCK_TIMEOUT || errno === DEADLOCK) return blocked();
  if (NO_RIGHT.includes(errno)) return refusal(`GRANT ALL ON \`nestbox\\_%\`.* TO ${account}; or add \`start: true\`.`);
  if (errno === NEEDS_SUPER_TO_LOG) return refusal('SET GLOBAL log_bin_trust_function_creators = 1.');
  if (errno === NO_GLOBAL_RIGHT) return new Refusal(cause, `grant that right to ${account}, or add \`start: true\`.`);
  return error instanceof Refusal ? error : new Error(cause);
}

export async function openSession({ location, names, roots }: Setting): Promise<Session> {
  type Driver = { createConnection(options: object): Promise<Connection> };
  const [name, driver] = loadDriver<Driver>(['mysql2/promise', 'mariadb'], LIBRARIES, roots);
  const address = mySqlAddress(location);
  const options = {
    ...('path' in address ? { socketPath: address.path } : address),
    user: location.user,
    password: location.password,
    connectTimeout: CONNECT_MS,
    multipleStatements: true,
    rowsAsArray: true,
    dateStrings: true,
    supportBigNumbers: true,
    bigNumberStrings: true,
    // MySQL's first login of a user needs this, and then its cache serves the application too.
    allowPublicKeyRetrieval: true,
  };
  const asksForTls = location.query.some((it) => /^ssl[\w-]*=(?!false|disable|prefer)/i.test(it));
  const verifies = location.query.some((it) => /^ssl[\w-]*=.*(strict|verify|Unauthorized.{1,9}true)/i.test(it));
  let connection: Connection;
  let account = location.user;

  async function send(sql: string): Promise<unknown[]> {
    try {
      const result = await connection.query(sql);
      return (name === 'mariadb' ? result : (result as unknown[])[0]) as unknown[];
    } catch (error) {
      throw explained(error, account);
    }
  }
  const asText = (value: Value): string | null => (value === null ? null : String(value));
  const rowsOf = (result: unknown): Row[] =>
    Array.isArray(result) ? result.map((row: Value[]) => row.map(asText)) : [];
  const query = async (sql: string): Promise<Row[]> => rowsOf(await send(sql));

  async function connect(): Promise<void> {
    const open = (isEncrypted: boolean): Promise<Connection> =>
      driver.createConnection({ ...options, ...(isEncrypted && { ssl: { rejectUnauthorized: verifies } }) });
    connection = await open(asksForTls)
      .catch((error: Error & { errno?: number }) => (error.errno === NEEDS_TLS ? open(true) : Promise.reject(error)))
      .catch((error: unknown) => Promise.reject(unreachable(location, error)));
    connection.on('error', ignore);
    await query(SETTINGS);
    for (const setting of OF_MYSQL) await query(`set ${setting}`).catch(ignore);
    // The lock shows other runs that this one is alive.
    const [[user] = []] = await query(`select current_user(), get_lock('${names.run}', 0)`);
    account = user!.replace(/^(.*)@(.*)$/, "'$1'@'$2'");
  }

  await connect();
  return {
    query,
    async queryAll(statements) {
      if (statements.length > 1) return (await send(statements.join(';\n'))).map(rowsOf);
      return statements.length === 0 ? [] : [await query(statements[0]!)];
    },
    revive: () => query('do 0').then(ignore, connect),
    end: () => connection.end(),
  };
}
