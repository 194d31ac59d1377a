// PostgreSQL. A copy is made from a template, and made anew only when a spec file has changed its schema
// or is still connected to it.
import { ignore } from '../../host/ignore';
import { Contents, type Prepared, type Query, readPrepared } from './postgres-contents';
import { NO_RIGHT } from './postgres-queries';
import { CONNECT_MS, type Connect, type Copy, Failure, Names, loadDriver, unreachable } from './server';

interface Client {
  connect(): Promise<void>;
  query(statement: string | { text: string; values?: unknown[]; name?: string }): Promise<{ rows: never[] }>;
  on(event: 'error', listener: () => void): void;
  end(): Promise<void>;
}

interface Session {
  readonly query: Query;
  /** Connects again if a spec has ended the connection. Not for use within a transaction. */
  revive(): Promise<void>;
  end(): Promise<void>;
}

const LIBRARIES = ['@prisma/adapter-pg', '@mikro-orm/postgresql', 'slonik', 'pg-promise'];

const OTHERS = 'from pg_stat_activity where datname = $1 and usesysid is not null and application_name <> $2';

/** Before release 15, the count of sessions lags behind. */
const TRAFFIC = `select case when current_setting('server_version_num')::int >= 150000 and not exists (select ${OTHERS})
  then (select nullif(to_jsonb(d) ->> 'sessions', '0') || format(' %s', stats_reset)
    from pg_stat_database d where datname = $1) end as traffic`;

/** A template does not pass on what ALTER DATABASE has set, nor the rights on the database itself. */
const SETTINGS = `select format('set local search_path = default; select set_config(%L, %L, true); alter %s %I set %s from current',
    split_part(setting, '=', 1), substr(setting, strpos(setting, '=') + 1),
    case setrole when 0 then 'database' else format('role %s in database', setrole::regrole) end, $2::text,
    split_part(setting, '=', 1)) as statement
  from pg_db_role_setting join pg_database d on d.oid = setdatabase, unnest(setconfig) setting where datname = $1
  union all select format('revoke all on database %I from public;', $2::text) || string_agg(
    format('grant %s on database %I to %s %s', privilege_type, $2::text,
      case grantee when 0 then 'public' else grantee::regrole::text end, case when is_grantable then 'with grant option' end), ';')
  from pg_database, aclexplode(datacl) where datname = $1 having count(*) > 0`;

export const connectToPostgres: Connect = async (url, roots) => {
  const [, pg] = loadDriver<{ Client: new (options: object) => Client }>(['pg'], LIBRARIES, roots);
  const names = new Names(url);
  const sessions = new Map<string, Session>();
  /** Copies that no worker has any more, and that were still in use. */
  const replaced = new Set<string>();
  let template: string;
  let prepared: Prepared;

  async function connect(database: string): Promise<Client> {
    const client = new pg.Client({ connectionString: url.to(database), connectionTimeoutMillis: CONNECT_MS });
    // The next query reports it.
    client.on('error', ignore);
    await client.connect();
    await client.query(`set application_name = ${names.run}; set statement_timeout = 0; set extra_float_digits = 3;
      select set_config(name, '0', false) from pg_settings where name = 'idle_session_timeout'`);
    return client;
  }

  async function open(database: string): Promise<Session> {
    let client = await connect(database);
    const statements = new Map<string, string>();
    const query: Query = async (text, values) => {
      if (values && !statements.has(text)) statements.set(text, `${names.run}_${statements.size}`);
      return (await client.query({ text, values, name: values && statements.get(text) })).rows;
    };
    async function revive(): Promise<void> {
      try {
        await client.query('');
      } catch {
        client = await connect(database);
      }
    }
    return { query, revive, end: () => client.end() };
  }

  // The named database may not exist. It is opened only if the server's own is closed to this user.
  const admin = await open('postgres')
    .catch((error: Error) => ('severity' in error ? open(encodeURIComponent(url.named[0]!)) : Promise.reject(error)))
    .catch((error: unknown) => Promise.reject(unreachable(url, error)));

  async function create(from?: string): Promise<string> {
    const name = names.next();
    try {
      await admin.query(`create database ${name} ${from ? `template ${from}` : ''}`);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== NO_RIGHT) throw error;
      const [row] = await admin.query<{ role: string }>('select quote_ident(current_user) as role');
      throw new Failure((error as Error).message, `have an administrator run ALTER ROLE ${row!.role} CREATEDB.`);
    }
    return name;
  }

  async function isInUse(name: string): Promise<boolean> {
    return (await admin.query(`select ${OTHERS}`, [name, names.run])).length > 0;
  }

  async function disconnectAll(name: string): Promise<void> {
    await admin.query(`select pg_terminate_backend(pid) ${OTHERS}`, [name, names.run]);
  }

  /** A connection that a spec left open would throw if it were cut, so that takes `force`. */
  async function drop(name: string, force: boolean): Promise<void> {
    await sessions.get(name)?.end();
    sessions.delete(name);
    if (!force && (await isInUse(name))) return;
    await admin.query(`drop database if exists ${name} with (force)`);
    names.made.delete(name);
    replaced.delete(name);
  }

  async function replace(name: string): Promise<Copy> {
    replaced.add(name);
    for (const it of replaced) await drop(it, false);
    return copy();
  }

  async function copy(): Promise<Copy> {
    const name = await create(template);
    for (const { statement } of await admin.query<{ statement: string }>(SETTINGS, [template, name]))
      await admin.query(statement);
    const session = await open(name);
    sessions.set(name, session);
    const contents = await Contents.of(session.query, prepared);
    const traffic = async (): Promise<string | undefined> =>
      (await session.query<{ traffic: string | null }>(TRAFFIC, [name, names.run]))[0]!.traffic ?? undefined;
    let whenClean = await traffic();

    async function renew(this: Copy, keepsModules: boolean): Promise<Copy> {
      const now = await traffic().catch(ignore);
      if (now !== undefined && now === whenClean) return this;
      whenClean = undefined;
      // What an earlier spec file has left running could write to the copy after its reset.
      if (!keepsModules && (await isInUse(name))) return replace(name);
      try {
        await session.revive();
        await contents.restoreAll();
        whenClean = now;
        return this;
      } catch (error) {
        // Modules that live on know the copy by its name.
        if (keepsModules && (await isInUse(name))) throw error;
        return replace(name);
      }
    }

    async function reset(): Promise<void> {
      await session.revive();
      await contents.restoreData();
    }
    return { name, traffic, renew, reset };
  }

  return {
    copy,
    async begin() {
      const column = async (text: string): Promise<string[]> =>
        (await admin.query<{ name: string }>(text)).map(({ name }) => name);
      const databases = await column('select datname as name from pg_database');
      const connections = await column('select application_name as name from pg_stat_activity');
      for (const name of names.abandoned(databases, connections)) await drop(name, true).catch(ignore);
      template = await create();
      return template;
    },
    async record() {
      // No database can be copied while something is connected to it.
      await disconnectAll(template);
      const session = await open(template);
      prepared = await readPrepared(session.query).finally(() => session.end());
    },
    async drop(force) {
      for (const name of names.made) await drop(name, force);
      return names.made.size === 0;
    },
  };
};
