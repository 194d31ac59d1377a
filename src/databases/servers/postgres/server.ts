// PostgreSQL. A copy is made from a template, and made anew only when a spec file has changed its schema or may still
// reach it. A connection serves one database, so a copy has one of nestbox's only while a spec file resets it.
import { Refusal } from '../../../errors/refusal';
import { ignore } from '../../../host/ignore';
import { formatUrl } from '../location';
import { type Connect, type Copy, becomesIdle, schemaHasChanged, takingTurns } from '../server';
import { Contents } from './contents';
import { clausesLike, copyRights, copySettings, settingsOf } from './original';
import { type Prepared, readPrepared } from './prepared';
import { NO_RIGHT } from './queries';
import { type Query, type Session, openSessions, valueOf } from './session';

const OTHERS = 'from pg_stat_activity where datname = $1 and usesysid is not null and application_name <> $2';

/** What an extension brings, as into every new database of some servers, does not count. */
const IS_EMPTY = `select not exists (select from pg_class c where oid >= 16384 and relkind in ('r', 'p', 'v', 'm', 'S', 'f')
    and not exists (select from pg_depend where objid = c.oid and deptype = 'e')) as value`;
const OBJECTS = `select count(*)::int as value from (select from pg_namespace union all select from pg_extension
    union all select from pg_proc where oid >= 16384 union all select from pg_type where oid >= 16384
    union all select from pg_largeobject_metadata) objects`;

export const connectToPostgres: Connect = async (setting) => {
  const { location, names } = setting;
  const [admin, open] = await openSessions(setting);
  const inTurn = takingTurns();
  const query: Query = (text, values) => inTurn(() => admin.query(text, values));
  const original = location.name || (await valueOf<string>(query, 'select current_user as value'));
  const clauses = await clausesLike(query, original);
  const sessions = new Map<string, Session>();
  let template: string;
  let objectsAtFirst: number;
  let prepared: Promise<Prepared> | undefined;

  async function create(name: string, ending: string): Promise<void> {
    try {
      await query(`create database ${name} ${ending}`);
    } catch (error) {
      names.made.delete(name);
      if ((error as NodeJS.ErrnoException).code !== NO_RIGHT) throw error;
      const role = await valueOf<string>(query, 'select quote_ident(current_user) as value');
      throw new Refusal((error as Error).message, `have an administrator run ALTER ROLE ${role} CREATEDB.`);
    }
  }

  async function leave(name: string): Promise<void> {
    const session = sessions.get(name);
    sessions.delete(name);
    await session?.end();
  }

  /** Connects again if a spec has ended the connection. */
  async function enter(name: string): Promise<Query> {
    const isAlive = await sessions.get(name)?.query('').catch(ignore);
    if (!isAlive) sessions.set(name, await open(name));
    return sessions.get(name)!.query;
  }

  async function visit<T>(name: string, work: (query: Query) => Promise<T>): Promise<T> {
    return work(await enter(name)).finally(() => leave(name));
  }

  async function disconnectAll(name: string): Promise<void> {
    await query(`select pg_terminate_backend(pid) ${OTHERS}`, [name, names.run]);
  }

  /** `with (force)` would need the right to end an autovacuum, whereas the server itself ends that for a plain drop. */
  async function drop(name: string): Promise<void> {
    await leave(name);
    await query(`alter database ${name} allow_connections false`).catch(ignore);
    await disconnectAll(name);
    await query(`drop database if exists ${name}`);
    names.made.delete(name);
  }

  async function copy(): Promise<Copy> {
    const name = names.next();
    await create(name, `template ${template}`);
    await copySettings(query, template, name);
    await copyRights(query, template, name);
    // The template itself is left alone, since no run can copy it while something is connected.
    const contents = await visit(name, async (inCopy) => {
      prepared ??= readPrepared(inCopy);
      return Contents.of(inCopy, await prepared);
    });
    const isInUse = async (): Promise<boolean> => (await query(`select ${OTHERS}`, [name, names.run])).length > 0;
    return {
      location: { ...location, name },
      reset: async () => contents.restoreData(await enter(name)),
      async renew(keepsModules) {
        if (!keepsModules && !(await becomesIdle(isInUse))) return false;
        const isRestored = await visit(name, (inCopy) => contents.restoreAll(inCopy));
        // Modules that live on know the copy by its name.
        if (!isRestored && keepsModules && (await isInUse())) throw schemaHasChanged();
        return isRestored;
      },
      drop: () => drop(name),
      keep() {
        names.made.delete(name);
        return `psql ${formatUrl({ ...location, password: '', name, query: location.query.filter((it) => /^(host|port)=/.test(it)) })}`;
      },
    };
  }

  const list = async (): Promise<string[]> => {
    const text = "select datname as name from pg_database where datname not in ('postgres', 'template0', 'template1')";
    return (await query<{ name: string }>(text)).map(({ name }) => name);
  };
  const version = await valueOf<string>(query, 'select version() as value');

  return {
    release: JSON.stringify([version, clauses, await settingsOf(query, original, '')]),
    get template() {
      return template;
    },
    list,
    copy,
    drop,
    async begin() {
      template = names.template();
      await create(template, clauses);
      await copySettings(query, original, template);
      objectsAtFirst = await visit(template, (inTemplate) => valueOf<number>(inTemplate, OBJECTS));
      return { ...location, name: template };
    },
    isEmpty: () =>
      visit(template, async (inTemplate) => {
        const hasNoMore = (await valueOf<number>(inTemplate, OBJECTS)) === objectsAtFirst;
        return hasNoMore && valueOf<boolean>(inTemplate, IS_EMPTY);
      }),
    async record() {
      await disconnectAll(template);
      return template;
    },
    async adopt(name) {
      template = name as string;
      return !names.hasExpired(template) && (await list()).includes(template);
    },
    isAlive: async (run) => (await query('select from pg_stat_activity where application_name = $1', [run])).length > 0,
    async close() {
      for (const name of sessions.keys()) await leave(name);
      await admin.end();
    },
  };
};
