import { readFileSync } from 'node:fs';
import { startPostgres } from '../../../scripts/servers.cjs';
import { JEST_30, VITEST_4 } from '../../harness/targets.mjs';
import { ADDS_A_TEAM, POOL, during, project, sql, teams, urlOf } from './support.mjs';

const server = during(startPostgres);
const copies = async () => (await sql(server.url, "select datname from pg_database where datname ~ '^nestbox'")).flat();
const ADDS = `${POOL} it('adds', ${ADDS_A_TEAM});`;

/** All that a copy holds, as the superuser's pg_dump would show it. */
const DUMP = `const dump = () => {
  const url = Object.assign(new URL(process.env.DATABASE_URL), { username: 'postgres' }).href;
  const lines = require('node:child_process').execFileSync(process.env.PG_DUMP, [url], { encoding: 'utf8' }).split('\\n');
  return lines.filter((line) => !/^\\\\(un)?restrict/.test(line)).sort();
};`;

describe('a reset', () => {
  const env = () => ({ PG_DUMP: server.program('pg_dump') });

  it.each(['url', 'superuserUrl'])('gives exactly what was prepared, for the user of %s', async (user) => {
    const databases = { DATABASE_URL: { url: server[user], prepare: 'node migrate.cjs awkward.sql' } };
    const spec = `${POOL} ${DUMP}
      const prepared = dump();
      const changes = require('./changes.json');
      it.each([...changes, changes.slice(0, 3).join(';'), changes[3]])('undoes %s', async (change) => {
        await rows(change);
        expect(dump()).not.toEqual(prepared);
        await resetDatabases();
        expect(dump()).toEqual(prepared);
      });
      it('leaves no drawn value, setting or guard out', async () => {
        expect(await rows("select nextval('tickets'), current_setting('timezone'), (table names)")).toEqual([['100', 'Asia/Tokyo', 'ada']]);
        expect(await rows("select has_database_privilege('pg_monitor', current_database(), 'create')")).toEqual([[true]]);
        await expect(rows('delete from ledger')).rejects.toThrow('append only');
      });`;
    await project(JEST_30, databases, { spec }).pass({ env: env() });
  });

  it("brings back an extension's own table", async () => {
    const databases = { DATABASE_URL: { url: server.superuserUrl, prepare: 'node migrate.cjs places.sql' } };
    const places = `create extension postgis; create table places (at geometry(point, 4326));
      insert into places values ('srid=4326;point(1 2)');`;
    const spec = `${POOL} it('resets', async () => {
      const state = () => rows('select st_astext(st_transform(at, 3857)), (select count(*) from spatial_ref_sys) from places');
      const prepared = await state();
      await rows("delete from spatial_ref_sys where srid = 3857; update places set at = 'srid=4326;point(3 4)'");
      await resetDatabases();
      expect(await state()).toEqual(prepared);
    });`;
    await project(JEST_30, databases, { spec }, { files: { 'places.sql': places } }).pass();
  });

  it('leaves alone the table of an extension that only a superuser may write to', async () => {
    const own = await startPostgres();
    await sql(urlOf(own.superuserUrl, { pathname: 'template1' }), 'create extension postgis');
    const spec = `${POOL} it('adds', ${ADDS_A_TEAM}); it('resets', () => resetDatabases()); it('adds', ${ADDS_A_TEAM});
      it('has its rows', async () => expect(await rows('select count(*) > 1000 from spatial_ref_sys')).toEqual([[true]]));`;
    await project(JEST_30, teams(own.url), { a: spec, b: spec }).pass().finally(own.stop);
  });

  it('undoes a change of the schema between spec files', async () => {
    const changes = [
      'alter table teams add city text not null default 1',
      'drop table teams',
      'create table cities ()',
    ];
    const specs = changes.map(
      (change) => `${POOL} it('starts as prepared', async () => {
        expect(await rows("select *, to_regclass('cities') from teams")).toEqual([[1, 'seeded', null]]);
        await rows('${change}');
      });`,
    );
    await project(JEST_30, teams(server.url), { ...specs, z: specs[0] }).pass();
    expect(await copies()).toEqual([]);
  });

  it('undoes a change of a large object between spec files', async () => {
    const databases = { DATABASE_URL: { url: server.url, prepare: 'node migrate.cjs blob.sql' } };
    const files = { 'blob.sql': "select lo_from_bytea(4242, 'abc')" };
    const spec = `${POOL} it('starts as prepared', async () => {
      expect(await rows("select encode(lo_get(4242), 'escape')")).toEqual([['abc']]);
      await rows("select lo_put(4242, 0, 'xyz')");
    });`;
    await project(JEST_30, databases, { a: spec, b: spec }, { files }).pass();
  });

  it('keeps from the next spec file what the last one still writes', async () => {
    const spec = `it('is alone', async () => {
      const client = new (require('pg').Client)(process.env.DATABASE_URL).on('error', () => {});
      await client.connect();
      await sleep(200);
      expect((await client.query('select name from teams')).rows).toEqual([{ name: 'seeded' }]);
      const writes = "do $$ begin for i in 1..100 loop insert into teams (name) values (i); commit; perform pg_sleep(0.05); end loop; end $$";
      client.query(writes).catch(() => {});
      client.connection.stream.unref();
    });`;
    await project(JEST_30, teams(server.url), { a: spec, b: spec, c: spec }).pass();
    expect(await copies()).toEqual([]);
  });

  it('works after a spec has ended all other connections', async () => {
    const others = 'datname = current_database() and pid <> pg_backend_pid() and usename = current_user';
    const spec = `${POOL} it('adds', ${ADDS_A_TEAM});
      it('ends them', () => rows('select pg_terminate_backend(pid, 1000) from pg_stat_activity where ${others}'));
      it('resets', () => resetDatabases()); it('adds again', ${ADDS_A_TEAM});`;
    await project(JEST_30, teams(server.url), { spec }).pass();
  });

  it('says which session blocks it, and gives the next file a copy all the same', async () => {
    const a = `${POOL} it('blocks', async () => {
      const client = new (require('pg').Client)(process.env.DATABASE_URL).on('error', () => {});
      await client.connect();
      client.connection.stream.unref();
      await client.query("begin; insert into teams (name) values ('new')");
      log((await resetDatabases().catch((error) => error)).message);
    });`;
    const { log } = await project(JEST_30, teams(server.url), { a, b: ADDS }).pass();

    expect(log.join('\n')).toMatch(
      /^DATABASE_URL: a lock or an open transaction blocks the reset.\n {2}Session \d+ is idle in transaction, and has locked teams.\nFix: commit/,
    );
    expect(await copies()).toEqual([]);
  });
});

describe('nothing is lost', () => {
  it('leaves the named database alone, also when two runs share the server', async () => {
    await sql(server.url, "create table teams (name text); insert into teams values ('real')");
    const runs = [JEST_30, VITEST_4].map((target) => project(target, teams(server.url), { a: ADDS, b: ADDS, c: ADDS }));
    await Promise.all(runs.map((it) => it.pass({ workers: 2 })));

    expect(await sql(server.url, 'table teams')).toEqual([['real']]);
    expect(await copies()).toEqual([]);
  });

  it("drops a killed run's copies, and no database that only looks like one", async () => {
    await sql(server.url, 'create database nestbox_0123456789_1_01234567');
    const kills = `it('is killed', () => {
      const { execFileSync } = require('node:child_process');
      const keeper = execFileSync('pgrep', ['-P', String(process.pid), '-f', 'databases-keeper'], { encoding: 'utf8' });
      for (const pid of [Number(keeper), process.pid]) process.kill(pid, 'SIGKILL');
    });`;
    await project(JEST_30, teams(server.url), { kills }).run();
    expect(await copies()).toHaveLength(3);

    await project(JEST_30, teams(server.url), { a: ADDS }).pass();
    expect(await copies()).toEqual(['nestbox_0123456789_1_01234567']);
    await sql(server.url, 'drop database nestbox_0123456789_1_01234567');
  });

  it('gives one copy to two variables that name one database, and a name to one that holds a name', async () => {
    const databases = { ...teams(), DIRECT_URL: {}, DB_NAME: { url: server.url, holds: 'name' } };
    const spec = `it('reads', () => ['DATABASE_URL', 'DIRECT_URL', 'DB_NAME'].forEach((it) => log(process.env[it])));`;
    const env = { DATABASE_URL: `${server.url}?schema=public`, DIRECT_URL: server.url, DB_NAME: 'app' };
    const [url, direct, name] = (await project(JEST_30, databases, { spec }).pass({ env })).log;

    expect(url).toBe(`${direct}?schema=public`);
    expect([direct.split('/').at(-1), name]).toEqual([
      expect.stringMatching(/^nestbox_/),
      expect.stringMatching(/^nestbox_\w+$/),
    ]);
    expect(direct).not.toContain(name);
  });
});

describe.each([JEST_30, VITEST_4])('what ends a run on $name', (target) => {
  async function refusal(options) {
    const suite = project(target, { DATABASE_URL: options }, { a: "it('runs', () => log('ran'));" });
    const { status, printed, log } = await suite.run();
    expect([status, log], printed).toEqual([1, []]);
    expect(printed).not.toContain('s3cret');
    expect(await copies()).toEqual([]);
    return printed;
  }
  const secret = (changes) => urlOf(server.url, { password: 's3cret', ...changes });

  it('is a server that is down', async () => {
    const stopped = await startPostgres();
    await stopped.stop();
    expect(await refusal({ url: urlOf(stopped.url, { password: 's3cret' }) })).toMatch(
      /DATABASE_URL: nestbox cannot connect to 127.0.0.1:\d+: .*ECONNREFUSED.*\n\s*Fix: start the server/,
    );
  });

  it('is a missing right', async () => {
    const username = `reader_${target.runner}`;
    await sql(server.superuserUrl, `create role ${username} login`);
    expect(await refusal({ url: secret({ username }) })).toMatch(
      /DATABASE_URL: permission denied to create database\n\s*Fix: .*ALTER ROLE reader_\w+ CREATEDB/,
    );
  });

  it('is a `prepare` that fails, with its output', async () => {
    expect(await refusal({ url: secret(), prepare: 'echo no kettle at $DATABASE_URL; exit 3' })).toMatch(
      /DATABASE_URL: `prepare` failed with exit code 3[^]*no kettle at postgres:\/\/app:\*\*\*@/,
    );
  });

  it('is a scheme that nestbox does not know, or a variable with no value', async () => {
    expect(await refusal({ url: 'mysql://app:s3cret@127.0.0.1/app' })).toContain('a database of the scheme mysql');
    expect(await refusal({})).toContain('DATABASE_URL: the variable has no value');
  });
});

it('says once that no spec connected, in a run that created an application', async () => {
  const creates = `it('creates', async () => (await Test.createTestingModule({}).compile()).createNestApplication().close());`;
  const notesOf = async (specs) => (await project(JEST_30, teams(server.url), specs).pass()).notes;

  expect(await notesOf({ a: creates, b: `beforeEach(() => resetDatabases()); ${creates}` })).toEqual([
    expect.stringContaining('no spec connected to a copy of DATABASE_URL'),
  ]);
  expect(await notesOf({ a: creates, b: ADDS })).toEqual([]);
  expect(await notesOf({ a: "it('is a unit test', () => {});" })).toEqual([]);
});

it('runs `prepare` once', async () => {
  const suite = project(JEST_30, teams(server.url), { a: ADDS, b: ADDS, c: ADDS });
  await suite.pass({ workers: 2 });

  expect(readFileSync(suite.here.path('prepared.txt'), 'utf8')).toBe('once\n');
});
