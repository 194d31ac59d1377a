// MySQL and MariaDB, over one connection. They have no templates, so a copy is built from the statements of a database
// that serves as one.
import { isDeepStrictEqual } from 'node:util';
import { ignore } from '../../../host/ignore';
import { type Connect, type Copy, becomesIdle, takingTurns } from '../server';
import { Contents } from './contents';
import { type Prepared, charsetOf, readPrepared } from './prepared';
import { type Definition, definitionsIn } from './schema';
import { mySqlAddress, openSession, quoted } from './session';

const SYSTEM = ['mysql', 'information_schema', 'performance_schema', 'sys'];

export const connectToMySql: Connect = async (setting) => {
  const { location, names } = setting;
  const session = await openSession(setting);
  const turns = takingTurns();
  const inTurn = <T>(work: () => Promise<T>): Promise<T> => turns(() => session.revive().then(work));
  const charset = await charsetOf(session, location.name);
  let template: string;
  let prepared: Prepared;

  const list = async (): Promise<string[]> =>
    (await session.query('show databases')).map(([name]) => name!).filter((it) => !SYSTEM.includes(it));

  async function connectionsTo(name: string): Promise<string[]> {
    const text = `select id from information_schema.processlist where db = '${name}' and id <> connection_id()`;
    return (await session.query(text)).map(([id]) => id!);
  }

  async function disconnectAll(name: string): Promise<void> {
    for (const id of await connectionsTo(name)) await session.query(`kill ${id}`).catch(ignore);
  }

  async function drop(name: string): Promise<void> {
    await disconnectAll(name);
    await session.query(`drop database if exists ${name}`);
    names.made.delete(name);
  }

  async function copy(): Promise<Copy> {
    const name = names.next();
    let contents: Contents;
    let schema: [string, Definition[]];
    const readSchema = async (): Promise<typeof schema> => [
      await charsetOf(session, name),
      await definitionsIn(session, name),
    ];

    async function build(): Promise<void> {
      await session.query(`create database ${name} ${prepared.charset}`);
      contents = new Contents(session, prepared, name);
      await contents.build();
      schema = await readSchema();
    }

    async function renew(keepsModules: boolean): Promise<boolean> {
      if (!keepsModules && !(await becomesIdle(async () => (await connectionsTo(name)).length > 0))) return false;
      if (isDeepStrictEqual(schema, await readSchema().catch(ignore))) await contents.restore();
      // A connection that lives on knows only the name, and so follows to the new database.
      else await session.query(`drop database if exists ${name}`).then(build);
      return true;
    }

    await build();
    return {
      location: { ...location, name },
      reset: () => inTurn(() => contents.restore()),
      renew: (keepsModules) => inTurn(() => renew(keepsModules)),
      drop: () => inTurn(() => drop(name)),
      keep() {
        names.made.delete(name);
        const address = mySqlAddress(location);
        const place = 'path' in address ? `-S ${address.path}` : `--protocol=tcp -h ${address.host} -P ${address.port}`;
        return `mysql ${place} -u ${location.user} ${location.password && '-p '}${name}`;
      },
    };
  }

  const [server = []] = await session.query(
    'select @@socket, @@port, version(), @@sql_mode, @@global.sql_mode, @@collation_server',
  );
  const [path, port, ...release] = server as string[];
  return {
    release: JSON.stringify([release, charset]),
    aliases: [
      { path: path! },
      ...('path' in mySqlAddress(location) ? [{ host: 'localhost', port: Number(port) }] : []),
    ],
    list: () => inTurn(list),
    copy: () => inTurn(copy),
    drop: (name) => inTurn(() => drop(name)),
    async begin() {
      template = names.template();
      await session.query(`create database ${template} ${charset}`).catch((error: unknown) => {
        names.made.delete(template);
        throw error;
      });
      return { ...location, name: template };
    },
    isEmpty: () => inTurn(async () => (await definitionsIn(session, template)).length === 0),
    record: () =>
      inTurn(async () => {
        await disconnectAll(template);
        prepared = await readPrepared(session, template);
        // An event must not change the rows that each copy is filled from.
        for (const { name } of prepared.definitions.filter((it) => it.type === 'EVENT'))
          await session.query(`drop event ${template}.${quoted(name)}`);
        return prepared;
      }),
    async adopt(recorded) {
      prepared = recorded as Prepared;
      return !names.hasExpired(prepared.template) && (await list()).includes(prepared.template);
    },
    get template() {
      return prepared.template;
    },
    isAlive: async (run) => (await session.query(`select is_free_lock('${run}')`))[0]![0] === '0',
    close: () => session.end(),
  };
};
