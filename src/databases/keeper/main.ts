// The keeper's process. It outlives a runner that is killed, for as long as it takes to drop the copies.
import { existsSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { ignore } from '../../host/ignore';
import { messageOf } from '../../errors/names';
import { type Answer, type Requests, addressOf, applicationMarkOf, ask } from '../requests';
import { Database } from './database';

type Handlers = { [K in keyof Requests]: (...args: Parameters<Requests[K]>) => Promise<ReturnType<Requests[K]>> };

const [keeper, mode] = process.argv.slice(2) as [string, string?];
const databases: Database[] = [];
/** For each worker, its latest request. A spec that has timed out may have left one running. */
const turns = new Map<string, Promise<unknown>>();
let isClosed = false;

/** Waits for all, also when one fails. */
async function forEach<T>(work: (database: Database) => Promise<T>): Promise<T[]> {
  const results = databases.map(work);
  await Promise.allSettled(results);
  return Promise.all(results);
}

function forWorker<T>(worker: string, work: (database: Database) => Promise<T>): Promise<T[]> {
  const result = Promise.resolve(turns.get(worker)).then(() => forEach(work));
  turns.set(worker, result.catch(ignore));
  return result;
}

const merged = (values: Record<string, string>[]): Record<string, string> =>
  Object.fromEntries(values.flatMap((it) => Object.entries(it)));

const handlers: Handlers = {
  async open(plan) {
    const all = plan.variables.map((variable) => new Database(variable, plan));
    const hasOptions = ({ owner }: Database): number => Number(Boolean(owner.url ?? owner.prepare));
    for (const database of all.sort((a, b) => hasOptions(b) - hasOptions(a))) {
      const same = databases.find((other) => other.canShareWith(database));
      if (same) same.shareWith(database);
      else databases.push(database);
    }
    // A command that starts the whole application must reach none of the user's own databases.
    const variables = merged(await forEach((it) => it.begin()));
    for (const database of databases) if (process.connected) await database.prepare(variables);
    await forEach((it) => it.record());
  },
  start: async ({ worker, keepsModules }) => merged(await forWorker(worker, (it) => it.start(worker, keepsModules))),
  async reset(worker) {
    await forWorker(worker, (it) => it.reset(worker));
  },
  async finish() {
    await Promise.all(turns.values());
    const used = await forEach((it) => it.finish());
    const unused = databases.filter((_, index) => !used[index]).map(({ owner }) => owner.variable);
    return existsSync(applicationMarkOf(keeper)) ? unused : [];
  },
  async close({ force }) {
    await Promise.all(turns.values());
    isClosed = force;
    isClosed = (await forEach((it) => it.drop(force))).every(Boolean);
    return isClosed;
  },
};

async function answer(line: string): Promise<Answer> {
  try {
    const [request, argument] = JSON.parse(line) as [keyof Requests, never];
    return { value: await handlers[request](argument) };
  } catch (error) {
    return { failure: messageOf(error) };
  }
}

function serve(): void {
  const server = createServer((socket) => {
    const lines = createInterface(socket).on('error', ignore);
    socket.on('error', ignore);
    lines.once('line', (line) => void answer(line).then((it) => socket.end(`${JSON.stringify(it)}\n`)));
  });
  server.listen(addressOf(keeper), () => process.send!('listening'));
  const stop = async (): Promise<void> => {
    if (!isClosed) await handlers.close({ force: true }).catch(ignore);
    rmSync(keeper, { recursive: true, force: true });
    process.exit();
  };
  // A second reason to stop must not end the process while the first is still dropping copies.
  let stopping: Promise<void> | undefined;
  for (const event of ['disconnect', 'SIGTERM', 'SIGINT', 'SIGHUP'])
    process.on(event, () => {
      stopping ??= stop();
    });
}

// A runner that is exiting can wait only for a process, so it has one ask on its behalf.
if (mode === 'close')
  ask(keeper, 'close', { force: true }).catch((error) => console.error(`nestbox: ${messageOf(error)}`));
else serve();
