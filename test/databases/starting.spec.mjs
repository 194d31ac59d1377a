import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { onTestFinished } from 'vitest';
import { startMySql, startPostgres } from '../harness/servers.mjs';
import { JEST_30 } from '../harness/targets.mjs';
import { ADDS_A_TEAM, ADDS_IN_MYSQL, KILLS_KEEPER, POOL, during, isListening, project, sql } from './support.mjs';

const ADDS = `${POOL} it('adds', ${ADDS_A_TEAM});`;
const LOGS = 'log(process.env.DATABASE_URL);';
const IN_TRANSACTION = `it('commits', async () => {
  const client = new (require('mongodb').MongoClient)(process.env.DATABASE_URL);
  const teams = client.db().collection('teams');
  await client.withSession((session) => session.withTransaction(() => teams.insertOne({ name: 'new' }, { session })));
  expect(await teams.distinct('name').finally(() => client.close())).toEqual(['new', 'seeded']);
});`;
const timesPrepared = (suite) => readFileSync(suite.here.path('prepared.txt'), 'utf8').split('\n').length - 1;
const ends = (url) => expect.poll(() => isListening(url), { timeout: 10_000 }).toBe(false);

describe('`start: true`', () => {
  it.each([
    ['postgres', 'node migrate.cjs teams.sql', ADDS],
    ['mysql', 'node migrate-mysql.cjs teams-mysql.sql', ADDS_IN_MYSQL],
    ['mariadb', 'node migrate-mysql.cjs teams-mysql.sql', ADDS_IN_MYSQL],
    ['mongodb', 'echo >> prepared.txt; MONGO_URL=$DATABASE_URL node seed-mongodb.cjs', IN_TRANSACTION],
  ])('starts %s in place of the named server, and keeps what was prepared', async (scheme, prepare, spec) => {
    const suite = project(
      JEST_30,
      { DATABASE_URL: { start: true, prepare, inputs: ['*.sql'] } },
      { a: LOGS + spec, b: spec },
    );
    const env = { DATABASE_URL: `${scheme}://ada:it's%20s3cret@127.0.0.1:1/shop` };
    for (const workers of [2, 1]) await ends((await suite.pass({ workers, env })).log[0].replace(/^\w+/, 'http'));

    expect(timesPrepared(suite)).toBe(1);
  });

  it.each([
    ['the run', "it('is killed', () => process.kill(process.pid, 'SIGKILL'));"],
    ['its keeper too', KILLS_KEEPER],
  ])('ends its servers and takes their files away when %s is killed', async (_, kills) => {
    const spec = `${POOL} it('logs', async () => { ${LOGS} log(process.env.REDIS_URL); log((await rows('show data_directory'))[0][0]); }); ${kills}`;
    const databases = { DATABASE_URL: { kind: 'postgres', start: true }, REDIS_URL: { kind: 'redis' } };
    const [postgres, redis, folder] = (await project(JEST_30, databases, { spec }).run()).log;

    await Promise.all([ends(postgres), ends(redis)]);
    await expect.poll(() => existsSync(dirname(folder)), { timeout: 10_000 }).toBe(false);
  });

  it("keeps a failed file's server until the next run", async () => {
    const databases = {
      DATABASE_URL: { kind: 'postgres', start: true, prepare: 'node migrate.cjs teams.sql' },
      REDIS_URL: { kind: 'redis' },
    };
    const suite = project(JEST_30, databases, {
      a: ADDS,
      fails: "it('fails', () => { log(process.env.REDIS_URL); throw 1; });",
    });
    const { printed, log } = await suite.pass({ env: { NESTBOX_KEEP: '1' } });
    const [, url] = /psql (\S+)/.exec(printed);
    expect([await sql(url, 'select name from teams'), await isListening(log[0])]).toEqual([[['seeded']], true]);

    await suite.pass({ args: ['a.spec'] });
    await Promise.all([ends(url), ends(log[0])]);
  });

  it('says how to install a program that is missing', async () => {
    const suite = project(JEST_30, { MONGO_URL: { kind: 'mongodb', start: true } }, { a: ADDS });
    const { printed } = await suite.run({ env: { PATH: '' } });

    expect(printed).toMatch(/MONGO_URL: nestbox cannot start a server, since mongod is not installed.\n *Fix: install/);
  });
});

describe('`inputs`', () => {
  const server = during(startPostgres);
  const templates = async () =>
    (await sql(server.url, "select datname from pg_database where datname ~ '^nestbox'")).flat();
  const withInputs = (entry, others) =>
    project(
      JEST_30,
      {
        DATABASE_URL: {
          url: server.url,
          prepare: 'node migrate.cjs teams.sql',
          inputs: ['teams.sql', 'more/**'],
          ...entry,
        },
        ...others,
      },
      { a: ADDS },
      { files: { 'more/1': '' } },
    );

  afterEach(async () => {
    for (const name of await templates()) await sql(server.url, `drop database ${name}`);
  });

  it('prepares again only after a change, and drops the outdated template', async () => {
    const suite = withInputs();
    const times = [];
    for (const files of [{}, { 'more/1': '' }, { 'more/2': '' }, { 'more/1': 'x' }, {}]) {
      await suite.write(files).pass();
      times.push(timesPrepared(suite));
    }

    expect([times, (await templates()).length]).toEqual([[1, 1, 2, 3, 3], 1]);
  });

  it('prepares again when the template is gone, or its record is damaged', async () => {
    const suite = withInputs();
    await suite.pass();
    await sql(server.url, `drop database ${await templates()}`);
    await suite.pass();
    const record = readdirSync(suite.here.directory, { recursive: true }).find((it) => it.endsWith('/record'));
    await suite.write({ [record]: 'cut' }).pass();
    await suite.pass();

    expect([timesPrepared(suite), (await templates()).length]).toEqual([3, 1]);
  });

  it.each(['exit 1', 'kill -9 $PPID'])('trusts nothing of a `prepare` that has ended with %s', async (end) => {
    const suite = withInputs({ prepare: `node migrate.cjs teams.sql; test -e mended || ${end}` });
    expect((await suite.run()).status).toBe(1);
    await suite.write({ mended: '' }).pass();

    expect([timesPrepared(suite), (await templates()).length]).toEqual([2, 1]);
  });

  it('lets two runs prepare at once', async () => {
    const suite = withInputs({
      prepare: 'node migrate.cjs teams.sql; until [ $(wc -l < prepared.txt) = 2 ]; do sleep 0.1; done',
    });
    const runs = await Promise.all([suite.run(), suite.run()]);
    await suite.pass();

    expect([runs.map((it) => it.status), timesPrepared(suite), (await templates()).length]).toEqual([[0, 0], 2, 1]);
  });

  it('keeps nothing of a `prepare` that also fills another entry', async () => {
    const fills = `node -e "const it = new (require('ioredis'))(process.env.REDIS_URL); it.set('a', 1).then(() => it.quit())"`;
    const suite = withInputs({ prepare: `node migrate.cjs teams.sql && ${fills}` }, { REDIS_URL: { kind: 'redis' } });
    await suite.pass();
    await suite.pass();

    expect([timesPrepared(suite), await templates()]).toEqual([2, []]);
  });

  it('refuses a pattern that matches nothing', async () => {
    const { status, printed } = await withInputs({ inputs: ['*.sql', 'migratons/**'] }).run();

    expect([status, printed]).toEqual([
      1,
      expect.stringContaining('the pattern migratons/** of `inputs` matches no file'),
    ]);
  });

  it("keeps a template on the user's MySQL", async () => {
    const { url, stop } = await startMySql('mariadb');
    onTestFinished(stop);
    const suite = project(
      JEST_30,
      { DATABASE_URL: { url, prepare: 'node migrate-mysql.cjs teams-mysql.sql', inputs: ['*.sql'] } },
      { a: ADDS_IN_MYSQL },
    );
    await suite.pass();
    await suite.pass();

    expect(timesPrepared(suite)).toBe(1);
  });
});
