import { createRequire } from 'node:module';
import Redis from 'ioredis';
import { startRedis } from '../../../scripts/servers.cjs';
import { JEST_30, VITEST_4 } from '../../harness/targets.mjs';
import { during, project } from './support.mjs';

const server = during(() => startRedis('--databases', '6'));

async function send(number, ...command) {
  const client = new Redis(`${server.url}/${number}`);
  return client.call(...command).finally(() => client.disconnect());
}
const inUse = async () => (await send(0, 'INFO', 'keyspace')).match(/^db\d+:keys=\d+/gm) ?? [];

afterEach(() => send(0, 'FLUSHALL'));

const seed = `const client = new (require('ioredis'))(process.env.REDIS_URL);
  client.multi().hset('team', 'name', 'seeded').set('lease', 1, 'EX', 1000).exec().finally(() => client.quit());`;
const seeded = (target, specs, files) =>
  project(target, { REDIS_URL: { url: `${server.url}/2`, prepare: 'node seed.cjs' } }, specs, {
    files: { 'seed.cjs': seed, ...files },
  });

const CHANGES = `const client = new (require('ioredis'))(process.env.REDIS_URL);
  afterAll(() => client.quit());
  const changes = async () => {
    expect([(await client.keys('*')).sort(), await client.hget('team', 'name')]).toEqual([['lease', 'team'], 'seeded']);
    expect(await client.ttl('lease')).toBeGreaterThan(900);
    await client.multi().hset('team', 'name', 'renamed').incr('visits').exec();
    await sleep(100);
    expect(await client.get('visits')).toBe('1');
  };
  it('changes', changes);
  it('resets', () => resetDatabases());
  it('changes again', changes);`;

it.each([JEST_30, VITEST_4])('takes only numbers that were empty, and empties them again, on $name', async (target) => {
  await send(1, 'SET', 'mine', 1);
  await seeded(target, { a: CHANGES, b: CHANGES, c: CHANGES }).pass({ workers: 2 });

  expect(await inUse()).toEqual(['db1:keys=1']);
});

/** A package that exports nothing hides this repository's. */
const hiding = (...names) =>
  Object.fromEntries(names.map((name) => [`node_modules/${name}/package.json`, '{ "exports": {} }']));

it('works over the driver redis', async () => {
  const byPath = (text) => text.replace("'ioredis'", JSON.stringify(createRequire(import.meta.url).resolve('ioredis')));
  await seeded(JEST_30, { a: byPath(CHANGES) }, { ...hiding('ioredis'), 'seed.cjs': byPath(seed) }).pass();
});

it('says which driver is missing', async () => {
  const { printed } = await seeded(JEST_30, { a: CHANGES }, hiding('ioredis', 'redis', 'bullmq')).run();

  expect(printed).toMatch(/REDIS_URL: the driver ioredis or redis is not installed.\n *Fix: npm install/);
});

it('says that there are too few free databases', async () => {
  for (const number of [1, 3, 4, 5]) await send(number, 'SET', 'mine', 1);
  const { status, printed } = await seeded(JEST_30, { a: CHANGES }).run();

  expect(printed).toMatch(/REDIS_URL: Redis has too few free databases.*\n *Fix: use fewer workers/);
  expect([status, await inUse()]).toEqual([1, ['db1:keys=1', 'db3:keys=1', 'db4:keys=1', 'db5:keys=1']]);
});

it("empties a killed run's database", async () => {
  const kills = `it('is killed', () => {
    const keeper = require('node:child_process').execFileSync('pgrep', ['-P', String(process.pid), '-f', 'databases-keeper']);
    for (const pid of [Number(keeper), process.pid]) process.kill(pid, 'SIGKILL');
  });`;
  await seeded(JEST_30, { kills }).run();
  expect(await inUse()).toEqual(['db1:keys=2']);

  await seeded(JEST_30, { a: CHANGES }).pass();
  expect(await inUse()).toEqual([]);
});
