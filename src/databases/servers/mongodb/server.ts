// MongoDB. A copy is filled from what has been read of the prepared database.
import { Refusal } from '../../../errors/refusal';
import type { FenceEvent } from '../../../host/fence/log';
import { ignore } from '../../../host/ignore';
import type { Fields } from '../../../host/predicates';
import { type Location, addressesIn, formatUrl, optionOf, withOption } from '../location';
import { CONNECT_MS, type Connect, type Copy, LOCK_SECONDS, blocked, unreachable } from '../server';
import { Collections, type Prepared } from './collections';
import { type Client, type Driver, loadMongoDb } from './driver';

const SYSTEM = ['admin', 'local', 'config'];
const [UNAUTHORIZED, LOGIN_FAILED, LOCK_TIMEOUT, TIMED_OUT, DUPLICATE_KEY] = [13, 18, 24, 50, 11000];
const UUID = 4;

type Failure = Error & { code?: number };

function explain(error: Failure): never {
  if (error.code === UNAUTHORIZED)
    throw new Refusal(error.message, 'give the user the roles readWriteAnyDatabase and dbAdminAnyDatabase.');
  if (error.code === DUPLICATE_KEY)
    throw new Refusal(error.message, 'have the prepared documents meet that index, which a reset keeps within a file.');
  throw error;
}

/** @returns The client, and a location that finds the user whichever database it names. */
async function logIn({ MongoClient }: Driver, location: Location, appName: string): Promise<[Client, Location]> {
  const options = { appName, readPreference: 'primary', serverSelectionTimeoutMS: CONNECT_MS, maxPoolSize: 4 };
  const connect = (it: Location): Promise<Client> => MongoClient.connect(formatUrl(it), options);
  const canTryAdmin = (error: Failure): boolean => error.code === LOGIN_FAILED && !optionOf(location, 'authSource');
  const client = await connect(location)
    .catch((error: Failure) => (canTryAdmin(error) ? connect({ ...location, name: '' }) : Promise.reject(error)))
    .catch((error: unknown) => Promise.reject(unreachable(location, error)));
  const source = location.user && client.options.credentials?.source;
  return [client, source ? withOption(location, 'authSource', source) : location];
}

export const connectToMongoDb: Connect = async ({ names, roots, location: given }) => {
  const driver = loadMongoDb(roots);
  const [client, location] = await logIn(driver, given, names.run);
  const admin = client.db('admin');
  const hello = await admin.command<{ msg?: string } & Record<'hosts' | 'passives', string[] | undefined>>({
    isMaster: 1,
  });
  let template: string;
  let prepared: Prepared;

  const operations = async (match: object): Promise<Fields[] | undefined> => {
    const current = { $currentOp: { idleConnections: true, idleSessions: true, localOps: true } };
    return admin
      .aggregate([current, { $match: match }])
      .toArray()
      .catch(ignore);
  };

  /** `dbHash` waits for each transaction that has used the database. If none is open, a time-out means a busy machine. */
  async function isBlocked(name: string, maxTimeMS: number): Promise<boolean> {
    if (!hello.hosts) return false;
    const command = { dbHash: 1, collections: ['nestbox none'], maxTimeMS };
    const error = await client
      .db(name)
      .command(command)
      .then(ignore, (it: Failure) => it);
    if (error?.code !== TIMED_OUT && error?.code !== LOCK_TIMEOUT) return false;
    return (await operations({ transaction: { $exists: true } }))?.length !== 0;
  }

  async function drop(name: string): Promise<void> {
    if (await isBlocked(name, LOCK_SECONDS * 1000)) throw blocked();
    await client.db(name).command({ dropDatabase: 1 }).catch(explain);
    names.made.delete(name);
  }

  /** Only the sessions that the fence has seen the spec file use, since the same user may have others. */
  async function release(events: readonly FenceEvent[]): Promise<void> {
    const sessions = events.filter((it) => it.type === 'transaction').map((it) => Buffer.from(it.session, 'hex'));
    if (sessions.length > 0)
      await admin.command({ killSessions: sessions.map((it) => ({ id: new driver.Binary(it, UUID) })) });
  }

  async function copy(): Promise<Copy> {
    const name = names.next();
    const collections = new Collections(driver, client, name);
    const restore = (isExact: boolean): Promise<void> => collections.restore(prepared, isExact).catch(explain);
    async function reset(): Promise<void> {
      if (await isBlocked(name, LOCK_SECONDS * 1000)) throw blocked();
      await restore(false);
    }
    await restore(true);
    return {
      location: { ...location, name },
      reset,
      release,
      async renew(keepsModules) {
        if (!keepsModules && (await isBlocked(name, 200))) return false;
        // Models that live on would not make their indexes again.
        await (keepsModules ? reset() : restore(true));
        return true;
      },
      drop: () => drop(name),
      keep() {
        names.made.delete(name);
        const query = location.query.filter((it) => !/password|properties/i.test(it));
        return `mongosh '${formatUrl({ ...location, password: '', name, query })}'`;
      },
    };
  }

  const members = [...client.options.hosts.map(String), ...(hello.hosts ?? []), ...(hello.passives ?? [])];
  return {
    release: (await admin.command<{ version: string }>({ buildInfo: 1 })).version,
    members: members.flatMap((it) => addressesIn(it, 27017)),
    copy,
    drop,
    async list() {
      const command = { listDatabases: 1, nameOnly: true };
      const { databases } = await admin.command<{ databases: { name: string }[] }>(command).catch(explain);
      return databases.map((it) => it.name).filter((it) => !SYSTEM.includes(it));
    },
    async begin() {
      template = names.template();
      // The database is made by the first write. This only shows that the user has the rights.
      await client
        .db(template)
        .command({ dropDatabase: 1 })
        .catch((error: Failure) => {
          names.made.delete(template);
          explain(error);
        });
      return { ...location, name: template };
    },
    isEmpty: async () => (await new Collections(driver, client, template).shapes()).size === 0,
    async record() {
      prepared = await new Collections(driver, client, template).read();
      return prepared;
    },
    adopt(recorded) {
      prepared = recorded as Prepared;
      return Promise.resolve(true);
    },
    async isAlive(run) {
      // One router of a cluster does not see the connections of another.
      const found = hello.msg === 'isdbgrid' ? [] : ((await operations({ appName: { $in: [run, names.run] } })) ?? []);
      return found.length === 0 || found.some((it) => it.appName === run);
    },
    close: () => client.close(),
  };
};
