import { within } from '../../../host/within';
import { Refusal } from '../../../errors/refusal';
import { loadDriver } from '../drivers';
import { type Location, addressesIn, formatUrl } from '../location';
import { CONNECT_MS, unreachable } from '../server';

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

export interface Connection {
  readonly send: Send;
  close(): unknown;
}

export interface Key {
  readonly name: Buffer;
  readonly value: Buffer;
  /** How long it has to live, or 0. */
  readonly ms: number;
}

const LIBRARIES = ['bullmq', 'bull', '@keyv/redis'];
/** How redis 4 and its later releases are asked for bytes. 36 is the protocol's mark for a string. */
const AS_BYTES = { returnBuffers: true, typeMapping: { 36: Buffer } };

/** @returns What connects. It leaves out the URL's options, since one such as `keyPrefix` would change the keys. */
export function loadRedis(roots: readonly string[]): (location: Location) => Promise<Connection> {
  const [name, driver] = loadDriver<Driver>(['ioredis', 'iovalkey', 'redis', '@redis/client'], LIBRARIES, roots);
  return async (location) => {
    const scheme = location.scheme.replace('valkey', 'redis');
    const url = formatUrl({ ...location, scheme, name: '', query: [] });
    const client = name.startsWith('io')
      ? new driver(url, { lazyConnect: true, retryStrategy: () => null, enableReadyCheck: false })
      : driver.createClient({ url, RESP: 2, socket: { reconnectStrategy: false } });
    const send: Send = (...command) =>
      (client.callBuffer?.(...command) ?? client.sendCommand(command, AS_BYTES)).catch((error: Error) => {
        throw error.message.includes('NOPERM') ? new Refusal(error.message, 'allow the user that command.') : error;
      });
    const ready = new Promise((resolve, reject) => {
      client.on('error', reject);
      client.connect().then(() => resolve(send('PING')), reject);
    });
    await within(CONNECT_MS, ready, () => Promise.reject(new Error('it does not answer'))).catch((error: unknown) => {
      throw unreachable(location, error);
    });
    return { send, close: () => client.disconnect() };
  };
}

/** The names in the selected database, some at a time. */
export async function* scan({ send }: Connection): AsyncGenerator<Buffer[]> {
  let cursor = '0';
  do {
    const [next, names] = (await send('SCAN', cursor, 'COUNT', '5000')) as [Buffer, Buffer[]];
    cursor = String(next);
    if (names.length > 0) yield names;
  } while (cursor !== '0');
}

export async function readKeys(connection: Connection): Promise<Key[]> {
  const keys: Key[] = [];
  const read = async (name: Buffer): Promise<void> => {
    const [value, ms] = await Promise.all([connection.send('DUMP', name), connection.send('PTTL', name)]);
    if (value) keys.push({ name, value: value as Buffer, ms: Math.max(Number(ms), 0) });
  };
  for await (const names of scan(connection)) await Promise.all(names.map(read));
  return keys;
}

export async function writeKeys({ send }: Connection, keys: readonly Key[]): Promise<void> {
  await Promise.all(keys.map(({ name, value, ms }) => send('RESTORE', name, String(ms), value, 'REPLACE')));
}

export async function clientsOf({ send }: Connection): Promise<Record<string, string>[]> {
  const lines = String(await send('CLIENT', 'LIST'))
    .trim()
    .split('\n');
  return lines.map((line) => Object.fromEntries(line.split(' ').map((field) => field.split('=') as [string, string])));
}

export function commandToOpen({ hosts, user, password, name }: Location): string {
  const [address] = addressesIn(hosts, 6379);
  const place = 'path' in address! ? `-s ${address.path}` : `-h ${address!.host} -p ${address!.port}`;
  return `redis-cli ${place} -n ${name || 0}${user && ` --user ${user}`}${password && ' --askpass'}`;
}
