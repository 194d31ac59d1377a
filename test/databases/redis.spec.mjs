import { createRequire } from 'node:module';
import Redis from 'ioredis';
import { startRedis } from '../harness/servers.mjs';
import { JEST_30, VITEST_4 } from '../harness/targets.mjs';
import { during, hiding, isListening, outcomesOf, project, urlOf } from './support.mjs';

const server = during(startRedis);

async function send(number, ...command) {
  const client = new Redis(`${server.url}/${number}`);
  return client.call(...command).finally(() => client.disconnect());
}
const inUse = async () => (await send(0, 'INFO', 'keyspace')).match(/^db\d+:keys=\d+/gm) ?? [];

beforeEach(async () => {
  await send(0, 'FLUSHALL');
  await send(2, 'SET', 'mine', 1);
});
afterEach(async () => expect(await inUse()).toEqual(['db2:keys=1']));

const seed = `const client = new (require('ioredis'))(process.env.REDIS_URL);
  client.multi().hset('team', 'name', 'seeded').set('lease', 1, 'EX', 1000).exec().finally(() => client.quit());`;
const seeded = (target, specs, { files, options, ...entry } = {}) =>
  project(target, { REDIS_URL: { url: `${server.url}/2?keyPrefix=app:`, prepare: 'node seed.cjs', ...entry } }, specs, {
    files: { 'seed.cjs': seed, ...files },
    options,
  });

const CLIENT = "const client = new (require('ioredis'))(process.env.REDIS_URL); afterAll(() => client.disconnect());";
const CHANGES = `${CLIENT} log(process.env.REDIS_URL);
  const changes = async () => {
    expect([(await client.keys('*')).sort(), await client.hget('team', 'name')]).toEqual([['app:lease', 'app:team'], 'seeded']);
    expect(await client.ttl('lease')).toBeGreaterThan(900);
    await client.multi().hset('team', 'name', 'renamed').incr('visits').exec();
    await sleep(100);
    expect(await client.get('visits')).toBe('1');
  };
  it('changes', changes);
  it('resets', () => resetDatabases());
  it('changes again', changes);`;
const THREE = { a: CHANGES, b: CHANGES, c: CHANGES };

describe('a server for each worker', () => {
  it.each([JEST_30, VITEST_4])(
    'has what was prepared, takes the login, and ends with the run, on $name',
    async (target) => {
      const url = urlOf(server.url, { username: 'ada', password: 'a"b%20c', pathname: '2', search: 'keyPrefix=app:' });
      const z = `${CLIENT} it('flushes', () => client.flushall());`;
      const { log } = await seeded(target, { ...THREE, z }, { url }).pass({ workers: 2 });

      expect(new Set(log).size).toBe(2);
      for (const it of log) await expect.poll(() => isListening(it)).toBe(false);
    },
  );

  it('is new after a spec file has changed its settings', async () => {
    const spec = `${CLIENT} it('changes one', async () => {
      expect(await client.config('GET', 'maxmemory')).toEqual(['maxmemory', '0']);
      await client.config('SET', 'maxmemory', '1');
    });`;
    await seeded(JEST_30, { a: spec, b: spec }).pass();
  });

  it('works over the driver redis', async () => {
    const byPath = (text) =>
      text.replace("'ioredis'", JSON.stringify(createRequire(import.meta.url).resolve('ioredis')));
    await seeded(JEST_30, { a: byPath(CHANGES) }, { files: { ...hiding('ioredis'), 'seed.cjs': byPath(seed) } }).pass();
  });

  it('says which driver is missing', async () => {
    const files = hiding('ioredis', 'redis', '@redis/client', 'bullmq', 'bull');
    const { printed } = await seeded(JEST_30, { a: CHANGES }, { files }).run();

    expect(printed).toMatch(/REDIS_URL: the driver ioredis or .* is not installed.\n *Fix: npm install/);
  });

  it("leaves the user's own database closed, even where its server is allowed", async () => {
    const spec = `it('tries', async () => {
      const client = new (require('ioredis'))('${server.url}/2', { retryStrategy: null }).on('error', () => {});
      await client.del('mine').catch(() => {});
      client.disconnect();
    });`;
    const suite = seeded(JEST_30, { spec }, { options: { allowConnections: ['localhost'] } });

    expect((await suite.run()).printed).toContain('REDIS_URL: nestbox has stopped an attempt to use the database "2"');
  });
});

describe('`numbers`', () => {
  it.each([JEST_30, VITEST_4])('are emptied and used, and never with FLUSHDB, on $name', async (target) => {
    await send(5, 'SET', 'old', 1);
    const { log } = await seeded(target, THREE, { numbers: [4, 5] }).pass({ workers: 2 });

    expect(new Set(log.map((it) => new URL(it).pathname))).toEqual(new Set(['/4', '/5']));
    expect(await send(0, 'INFO', 'commandstats')).not.toContain('flushdb');
  });

  it('close every other database', async () => {
    const tries = (work) =>
      `${CLIENT} client.on('error', () => client.disconnect()); it('tries', async () => { await ${work}.catch(() => {}); });`;
    const specs = {
      all: tries('client.flushall()'),
      other: tries("client.select(0).then(() => client.set('a', 1))"),
      swap: tries('client.swapdb(2, 4)'),
    };
    const suite = seeded(JEST_30, specs, { numbers: [4] });
    await suite.run();

    expect(outcomesOf(suite)).toEqual({ all: 'failed', other: 'failed', swap: 'failed' });
  });

  it.each([
    [{ numbers: [4] }, '`numbers` has only 1'],
    [{ numbers: [2, 4] }, "`numbers` has 2, which is the application's own database"],
    [{ numbers: [99] }, 'the server refuses the database 99'],
    [{ start: false }, 'take out `start: false`, or give `numbers`'],
  ])('are refused as %j', async (entry, message) => {
    const { status, printed } = await seeded(JEST_30, THREE, entry).run({ workers: 2 });

    expect([status, printed]).toEqual([1, expect.stringContaining(message)]);
  });

  it('are not shared with another run or entry', async () => {
    const entry = (number) => ({ url: `${server.url}/${number}`, numbers: [4, 5] });
    const { printed } = await project(JEST_30, { QUEUE_URL: entry(1), CACHE_URL: entry(2) }, { a: CHANGES }).run();

    expect(printed).toContain('another run, or another entry, is using the database 4');
  });
});
