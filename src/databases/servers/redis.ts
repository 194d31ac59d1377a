// Redis. A copy is a numbered database that was empty, and is claimed by a connection that stays on it.
import { ignore } from '../../host/ignore';
import { within } from '../../host/within';
import { CONNECT_MS, type Connect, type Copy, Failure, loadDriver, unreachable } from './server';

type Argument = string | Buffer;
type Send = (...command: Argument[]) => Promise<unknown>;

interface Client {
  on(event: 'error', listener: (error: unknown) => void): void;
  connect(): Promise<unknown>;
  disconnect(): unknown;
  /** That of ioredis. */
  callBuffer?: Send;
  /** That of redis. */
  sendCommand(command: Argument[], options: object): Promise<unknown>;
}

type Driver = (new (url: string, options: object) => Client) & { createClient(options: object): Client };

const LIBRARIES = ['bullmq', 'bull', '@keyv/redis'];
/** How redis 4 and its later releases are asked for bytes. 36 is the protocol's mark for a string. */
const AS_BYTES = { returnBuffers: true, typeMapping: { 36: Buffer } };
const HEARTBEAT_MS = 1000;

/**
 * A number cannot show whose it is, and a key would be seen by the specs. So a run that has a number keeps a library of
 * this name on the server, which says when the run was last alive. Before Redis 7 there is no such record.
 */
const recordOf = (number: string): string => `nestbox_database_${number}`;

async function keysOf(send: Send): Promise<Buffer[]> {
  return (await send('KEYS', '*')) as Buffer[];
}

async function secondsOn(send: Send): Promise<number> {
  return Number(String(((await send('TIME')) as unknown[])[0]));
}

async function beat(send: Send, number: string): Promise<void> {
  const name = recordOf(number);
  const code = `#!lua name=${name}\nredis.register_function('${name}_at_${await secondsOn(send)}', function() end)`;
  await send('FUNCTION', 'LOAD', 'REPLACE', code);
}

async function release(send: Send, number: string): Promise<void> {
  await send('FLUSHDB');
  await send('FUNCTION', 'DELETE', recordOf(number)).catch(ignore);
}

/** Empties the database of a killed run, unless one of its keys has been used since, and so is someone else's. */
async function dropAbandoned(send: Send, number: string, lastAlive: number): Promise<void> {
  const keys = await keysOf(send);
  const idleSeconds = await Promise.all(keys.map((key) => send('OBJECT', 'IDLETIME', key)));
  const deadFor = (await secondsOn(send)) - lastAlive;
  if (idleSeconds.every((seconds) => Number(seconds) >= deadFor - 3)) await release(send, number);
  else await send('FUNCTION', 'DELETE', recordOf(number));
}

export const connectToRedis: Connect = async (url, roots) => {
  const [name, driver] = loadDriver<Driver>(['ioredis', 'redis'], LIBRARIES, roots);
  const claimed = new Map<string, Send>();
  const prepared: { key: Buffer; value: Buffer; ms: number }[] = [];
  let ownSelects = 0;
  let spare: string | undefined;

  /** It never reconnects, since the claim would have lapsed. */
  async function open(): Promise<{ send: Send; close(): unknown }> {
    const client =
      name === 'ioredis'
        ? new driver(url.to(''), { lazyConnect: true, retryStrategy: () => null, enableReadyCheck: false })
        : driver.createClient({ url: url.to(''), socket: { reconnectStrategy: false } });
    const send: Send = (...command) => client.callBuffer?.(...command) ?? client.sendCommand(command, AS_BYTES);
    const ready = new Promise((resolve, reject) => {
      client.on('error', reject);
      client.connect().then(() => resolve(send('PING')), reject);
    });
    await within(CONNECT_MS, ready, () => Promise.reject(new Error('it does not answer'))).catch((error: unknown) => {
      throw unreachable(url, error);
    });
    return { send, close: () => client.disconnect() };
  }

  const admin = await open();

  /** Moves a connection to a database. @returns Whether it is the only one there. Two runs that race both move on. */
  async function moveTo(send: Send, number: string): Promise<boolean> {
    const clients = async (): Promise<number> =>
      String(await send('CLIENT', 'LIST')).split(` db=${number} `).length - 1;
    if (url.named.some((it) => Number(it) === Number(number)) || (await clients()) > 0) return false;
    ownSelects++;
    await send('SELECT', number);
    return (await clients()) === 1;
  }

  async function claim(): Promise<string> {
    const connection = await open();
    const { send } = connection;
    try {
      // Database 0 is where an application that knows no better writes.
      for (let index = 1; ; index++) {
        const number = String(index);
        const isAlone = await moveTo(send, number);
        if (!isAlone || (await send('DBSIZE')) !== 0) continue;
        claimed.set(number, send);
        await beat(send, number).catch(ignore);
        return number;
      }
    } catch (error) {
      connection.close();
      const { message } = error as Error;
      if (/NOPERM/.test(message)) throw new Failure(message, 'allow the user all commands, with +@all.');
      if (!/out of range|not allowed/.test(message)) throw error;
      throw new Failure(
        `Redis has too few free databases: each worker needs an empty one, and there are only ${claimed.size}.`,
        'use fewer workers, or start Redis with more, as in `redis-server --databases 64`.',
      );
    }
  }

  async function restore(send: Send): Promise<void> {
    await send('FLUSHDB');
    await Promise.all(prepared.map(({ key, value, ms }) => send('RESTORE', key, String(ms), value, 'REPLACE')));
  }

  const heartbeat = setInterval(() => {
    for (const [number, send] of claimed) beat(send, number).catch(ignore);
  }, HEARTBEAT_MS);

  return {
    async begin() {
      const records = String(await admin.send('FUNCTION', 'LIST').catch(ignore));
      const sweeper = await open();
      for (const [, number, lastAlive] of records.matchAll(/nestbox_database_(\d+)_at_(\d+)/g)) {
        const isAlone = await moveTo(sweeper.send, number!).catch(ignore);
        if (isAlone) await dropAbandoned(sweeper.send, number!, Number(lastAlive)).catch(ignore);
      }
      ownSelects++;
      await sweeper.send('SELECT', '0').finally(() => sweeper.close());
      spare = await claim();
      return spare;
    },
    async record() {
      const send = claimed.get(spare!)!;
      for (const key of await keysOf(send)) {
        const [value, ms] = await Promise.all([send('DUMP', key), send('PTTL', key)]);
        if (value) prepared.push({ key, value: value as Buffer, ms: Math.max(Number(ms), 0) });
      }
    },
    async copy() {
      // Numbers are few, so the first copy takes that of `prepare`.
      const number = spare ?? (await claim());
      spare = undefined;
      const send = claimed.get(number)!;
      const copy: Copy = {
        name: number,
        reset: () => restore(send),
        renew: () => restore(send).then(() => copy),
        async traffic() {
          const calls = /cmdstat_select:calls=(\d+)/.exec(String(await send('INFO', 'commandstats').catch(ignore)));
          return calls ? String(Number(calls[1]) - ownSelects) : undefined;
        },
      };
      return copy.renew(false);
    },
    async drop(force) {
      const clients = String(await admin.send('CLIENT', 'LIST'));
      for (const [number, send] of claimed) {
        // A queue that a spec left open may still write.
        if (!force && clients.split(` db=${number} `).length > 2) continue;
        claimed.delete(number);
        await release(send, number);
      }
      if (claimed.size === 0) clearInterval(heartbeat);
      return claimed.size === 0;
    },
  };
};
