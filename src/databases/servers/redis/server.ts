// Redis. By default each copy is a server of its own, so that FLUSHALL and channels stay within it.
import { ignore } from '../../../host/ignore';
import { findProgram, releaseOf } from '../../programs/program';
import { REDIS } from '../../programs/redis';
import { Throwaway } from '../../programs/throwaway';
import { type Connect, type Copy, WITHOUT_NAMES, becomesIdle } from '../server';
import { type Connection, type Key, clientsOf, commandToOpen, loadRedis, readKeys, writeKeys } from './client';
import { connectToNumbers } from './numbers';

interface Prepared {
  readonly databases: ReadonlyMap<string, readonly Key[]>;
  /** From Redis 7. */
  readonly functions?: Buffer;
}

interface Instance extends Connection {
  readonly server: Throwaway;
}

async function numbersInUse({ send }: Connection): Promise<string[]> {
  return Array.from(String(await send('INFO', 'keyspace')).matchAll(/^db(\d+)/gm), ([, number]) => number!);
}

async function settingsOf({ send }: Connection): Promise<string> {
  const all = [await send('CONFIG', 'GET', '*'), await send('ACL', 'LIST').catch(ignore)];
  return all.flat().map(String).sort().join();
}

const connectToOwn: Connect = ({ location, roots }) => {
  const release = releaseOf(findProgram(REDIS.namesFor(''), REDIS.install));
  const connect = loadRedis(roots);
  const running = new Set<Throwaway>();
  let template: Instance;
  let prepared: Prepared;

  async function start(): Promise<Instance> {
    const server = new Throwaway(REDIS, location, roots);
    running.add(server);
    await server.initialize();
    return { server, ...(await connect(await server.start())) };
  }

  async function stop({ server }: Pick<Instance, 'server'>): Promise<void> {
    running.delete(server);
    await server.stop();
  }

  async function copy(): Promise<Copy> {
    const instance = await start();
    const { send, server } = instance;
    const settings = await settingsOf(instance);

    async function reset(): Promise<void> {
      await send('FLUSHALL');
      for (const [number, keys] of prepared.databases) {
        await send('SELECT', number);
        await writeKeys(instance, keys);
      }
    }
    async function restoreAll(): Promise<void> {
      await reset();
      if (prepared.functions) await send('FUNCTION', 'RESTORE', prepared.functions, 'FLUSH');
    }

    await restoreAll();
    return {
      location: server.location,
      reset,
      async renew(keepsModules) {
        const isInUse = async (): Promise<boolean> => (await clientsOf(instance)).length > 1;
        if (!keepsModules && !((await becomesIdle(isInUse)) && settings === (await settingsOf(instance)))) return false;
        if (!keepsModules) await send('SCRIPT', 'FLUSH');
        await (keepsModules ? reset() : restoreAll());
        return true;
      },
      drop: () => stop(instance),
      keep() {
        running.delete(server);
        return commandToOpen(server.location);
      },
    };
  }

  return Promise.resolve({
    ...WITHOUT_NAMES,
    release,
    copy,
    async begin() {
      template = await start();
      return template.server.location;
    },
    isEmpty: async () => (await numbersInUse(template)).length === 0,
    async record() {
      const databases = new Map<string, Key[]>();
      for (const number of await numbersInUse(template)) {
        await template.send('SELECT', number);
        databases.set(number, await readKeys(template));
      }
      prepared = {
        databases,
        functions: (await template.send('FUNCTION', 'DUMP').catch(ignore)) as Buffer | undefined,
      };
      await stop(template);
      return prepared;
    },
    adopt(recorded) {
      prepared = recorded as Prepared;
      return Promise.resolve(true);
    },
    async close() {
      await Promise.all([...running].map((server) => stop({ server })));
    },
  });
};

export const connectToRedis: Connect = (setting) => (setting.numbers ? connectToNumbers : connectToOwn)(setting);
