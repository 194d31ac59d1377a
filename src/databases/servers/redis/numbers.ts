// Redis on a server of the user's, over one connection. A copy is one of the numbered databases that they have given.
import { Refusal } from '../../../errors/refusal';
import { ignore } from '../../../host/ignore';
import { type Connect, type Copy, WITHOUT_NAMES, becomesIdle, takingTurns } from '../server';
import { type Key, clientsOf, commandToOpen, loadRedis, readKeys, scan, writeKeys } from './client';

export const connectToNumbers: Connect = async ({ location, names, roots, numbers = [] }) => {
  const connection = await loadRedis(roots)(location);
  const { send } = connection;
  const turns = takingTurns();
  const given = [...new Set(numbers)].map(String);
  const free = [...given];
  const taken = new Set<string>();
  let template: string;
  let prepared: readonly Key[] = [];

  // The name of its connection tells other runs which numbers this one has.
  const ownName = `${names.run}:${given.join()}`;
  await send('CLIENT', 'SETNAME', ownName);
  for (const { name = '' } of await clientsOf(connection)) {
    const shared = /^nestbox_\w+:(.*)/
      .exec(name)?.[1]
      ?.split(',')
      .find((it) => given.includes(it));
    if (!shared || name === ownName) continue;
    const fix = 'wait for it to end, or give each its own `numbers`.';
    throw new Refusal(`another run, or another entry, is using the database ${shared}.`, fix);
  }

  function on<T>(number: string, work: () => Promise<T>): Promise<T> {
    return turns(async () => {
      await send('SELECT', number).catch((error: Error) => {
        throw new Refusal(`the server refuses the database ${number}: ${error.message}`, 'correct `numbers`.');
      });
      return work();
    });
  }

  /** Never with FLUSHDB, which has RediSearch drop the indexes of database 0. */
  function fill(number: string, keys: readonly Key[]): Promise<void> {
    return on(number, async () => {
      for await (const found of scan(connection)) await send('UNLINK', ...found);
      await writeKeys(connection, keys);
    });
  }

  async function othersOn(number: string): Promise<string[]> {
    return (await clientsOf(connection)).filter((it) => it.db === number && it.name !== ownName).map((it) => it.id!);
  }

  async function take(keys: readonly Key[]): Promise<string> {
    const number = free.shift();
    if (number === undefined) {
      const fix = 'give a number for each worker, or use fewer workers.';
      throw new Refusal(`each worker needs a database of its own, and \`numbers\` has only ${given.length}.`, fix);
    }
    taken.add(number);
    await fill(number, keys);
    return number;
  }

  async function giveBack(number: string): Promise<void> {
    for (const id of await othersOn(number)) await send('CLIENT', 'KILL', 'ID', id).catch(ignore);
    await fill(number, []);
    taken.delete(number);
    free.push(number);
  }

  async function copy(): Promise<Copy> {
    const number = await take(prepared);
    const own = { ...location, name: number };
    return {
      location: own,
      reset: () => fill(number, prepared),
      async renew(keepsModules) {
        if (!keepsModules && !(await becomesIdle(async () => (await othersOn(number)).length > 0))) return false;
        await fill(number, prepared);
        return true;
      },
      drop: () => giveBack(number),
      keep() {
        taken.delete(number);
        return commandToOpen(own);
      },
    };
  }

  return {
    ...WITHOUT_NAMES,
    release: /_version:.*/.exec(String(await send('INFO', 'server')))?.[0] ?? '',
    copy,
    async begin() {
      template = await take([]);
      return { ...location, name: template };
    },
    isEmpty: () => on(template, async () => (await send('DBSIZE')) === 0),
    async record() {
      prepared = await on(template, () => readKeys(connection));
      await giveBack(template);
      return prepared;
    },
    adopt(recorded) {
      prepared = recorded as Key[];
      return Promise.resolve(true);
    },
    async close() {
      for (const number of taken) await fill(number, []).catch(ignore);
      connection.close();
    },
  };
};
