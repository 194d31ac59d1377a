import { readFileSync } from 'node:fs';
import { OLDEST, startPostgres } from '../harness/servers.mjs';
import { JEST_30, VITEST_4 } from '../harness/targets.mjs';
import { ADDS_A_TEAM, KILLS_KEEPER, POOL, during, forward, project, sql, teams, urlOf } from './support.mjs';

const server = during(startPostgres);
const copies = async () => (await sql(server.url, "select datname from pg_database where datname ~ '^nestbox'")).flat();
const ADDS = `${POOL} it('adds', ${ADDS_A_TEAM});`;

/** All that a copy holds, as the superuser's pg_dump would show it. */
const DUMP = `const dump = () => {
  const url = Object.assign(new URL(process.env.DATABASE_URL), { username: 'postgres' }).href;
  const lines = require('node:child_process').execFileSync(process.env.PG_DUMP, [url], { encoding: 'utf8' }).split('\\n');
  return lines.filter((line) => !/^\\\\(un)?restrict/.test(line)).sort();
};`;

const changesAreUndone = (changes) => `${POOL} ${DUMP}
  const prepared = dump();
  it.each(${changes})('undoes %s', async (change) => {
    await rows(change);
    expect(dump()).not.toEqual(prepared);
    await resetDatabases();
    expect(dump()).toEqual(prepared);
  });`;

describe.each([
  ['the latest release', server],
  ['the oldest release', during(() => startPostgres(OLDEST))],
])('on %s', (_, server) => {
  const env = () => ({ PG_DUMP: server.program('pg_dump') });

  it.each([
    ['url', 'awkward.sql'],
    ['superuserUrl', 'awkward.sql'],
    ['url', 'awkward.sql crowd.sql'],
  ])('a reset gives exactly what was prepared, for the user of %s after %s', async (user, files) => {
    const databases = { DATABASE_URL: { url: server[user], prepare: `node migrate.cjs ${files}` } };
    const spec = `const changes = require('./changes.json');
      ${changesAreUndone("[...changes, changes.slice(0, 3).join(';'), changes[3]]")}
      it('leaves no drawn value, setting or guard out', async () => {
        expect(await rows("select nextval('tickets'), current_setting('timezone'), (table names)")).toEqual([['100', 'Asia/Tokyo', 'ada']]);
        expect(await rows("select has_database_privilege('pg_monitor', current_database(), 'create')")).toEqual([[true]]);
        await expect(rows('delete from ledger')).rejects.toThrow('append only');
      });`;
    await project(JEST_30, databases, { spec }).pass({ env: env() });
  });

  it('a reset writes only the changed rows of large tables', async () => {
    const databases = { DATABASE_URL: { url: server.url, prepare: 'node migrate.cjs towns.sql' } };
    const mended = [
      "update lands set name = 'x' where id = 2",
      'delete from lands where id = 3',
      "delete from towns where id = 7; insert into towns (name, land) values ('town 7', 1)",
      "insert into lands (name) values ('new'); update towns set land = 41 where id = 9",
      'update towns set id = -5 where id = 5',
    ];
    const swap =
      "update towns set name = 'x' where id = 1; update towns set name = 'town 1' where id = 2; update towns set name = 'town 2' where id = 1";
    const spec = `const writer = () => rows('select xmin::text from towns where id = 2000');
      let before; beforeAll(async () => { before = await writer(); });
      ${changesAreUndone(JSON.stringify(mended))}
      it('has left the others alone', async () => expect(await writer()).toEqual(before));
      it('undoes a swap of unique values', async () => { await rows("${swap}"); await resetDatabases(); expect(dump()).toEqual(prepared); });`;
    await project(JEST_30, databases, { spec }).pass({ env: env() });
  });

  it("a copy has the named database's encoding, collation and settings", async () => {
    await sql(server.url, "create database odd template template0 encoding 'LATIN1' lc_collate 'C' lc_ctype 'C'");
    await sql(server.url, "alter database odd set default_transaction_isolation = 'serializable'");
    await sql(server.url, "alter role app in database odd set timezone = 'Asia/Tokyo'");
    const facts = `select pg_encoding_to_char(encoding), datcollate, current_setting('transaction_isolation'),
      current_setting('timezone') from pg_database where datname = current_database()`;
    const spec = `${ADDS} it('resets', () => resetDatabases());
      it('is the same', async () => expect(await rows(\`${facts}\`)).toEqual([['LATIN1', 'C', 'serializable', 'Asia/Tokyo']]));`;
    // nestbox takes `prefer` as PostgreSQL's own clients do. The driver alone would insist on TLS.
    const url = urlOf(server.url, { pathname: 'odd', search: 'sslmode=prefer' });
    const prepare = 'DATABASE_URL=${DATABASE_URL%%[?]*} node migrate.cjs teams.sql';
    const plain = `process.env.DATABASE_URL = process.env.DATABASE_URL.split('?')[0]; ${spec}`;
    await project(JEST_30, { DATABASE_URL: { url, prepare } }, { plain }).pass();
  });

  it('a reset refuses what the user may not undo, and the next file gets a new copy', async () => {
    const asOwner = (file) => `DATABASE_URL=$OWNER_URL node migrate.cjs ${file}`;
    const databases = (file) => ({
      shop: { variables: { url: ['DATABASE_URL', 'OWNER_URL'] }, prepare: asOwner(file) },
    });
    const files = {
      'granted.sql': `create table notes (id int); create sequence numbers;
        grant select, insert on notes to app; grant usage on numbers to app`,
      'hidden.sql': 'create table secrets (id int)',
    };
    const refuses = (change, message) => `${POOL} it('refuses', async () => {
      expect(await rows(${JSON.stringify(change)})).toEqual([[1]]);
      await expect(resetDatabases()).rejects.toThrow('${message}');
    });`;
    const variables = { DATABASE_URL: server.url, OWNER_URL: urlOf(server.superuserUrl, { pathname: 'app' }) };
    const table = refuses(
      'insert into notes values (1); select count(*)::int from notes',
      'public.notes has changed, and the user may not write',
    );
    const sequence = refuses("select nextval('numbers')::int", 'public.numbers has changed');
    await project(JEST_30, databases('granted.sql'), { a: table, b: table, c: sequence, d: sequence }, { files }).pass({
      env: variables,
    });
    const hidden = refuses('select 1', 'the user may not read public.secrets');
    await project(JEST_30, databases('hidden.sql'), { hidden }, { files }).pass({ env: variables });
  });
});

describe('a reset', () => {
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
    await project(JEST_30, teams(server.url), { kills: KILLS_KEEPER }).run();
    expect(await copies()).toHaveLength(3);

    await project(JEST_30, teams(server.url), { a: ADDS }).pass();
    expect(await copies()).toEqual(['nestbox_0123456789_1_01234567']);
    await sql(server.url, 'drop database nestbox_0123456789_1_01234567');
  });

  it('gives one copy to all variables of an entry, whatever port each had', async () => {
    const databases = { shop: { variables: { url: ['DATABASE_URL', 'POOLED_URL'], name: 'DB_NAME' } } };
    const spec = `it('reads', () => ['DATABASE_URL', 'POOLED_URL', 'DB_NAME'].forEach((it) => log(process.env[it])));`;
    const env = { DATABASE_URL: server.url, POOLED_URL: urlOf(server.url, { port: 1, search: 'schema=public' }) };
    const [url, pooled, name] = (await project(JEST_30, databases, { spec }).pass({ env })).log;

    expect(name).toMatch(/^nestbox_/);
    expect([url, pooled]).toEqual([urlOf(server.url, { pathname: name }), `${url}?schema=public`]);
  });

  it('refuses two entries for one database, also through another port', async () => {
    const pooler = await forward(server.url);
    const suite = project(JEST_30, { DATABASE_URL: {}, DIRECT_URL: {} }, { a: ADDS });
    for (const url of [server.url.replace('127.0.0.1', 'localhost'), pooler.url]) {
      const { status, printed } = await suite.run({ env: { DATABASE_URL: url, DIRECT_URL: server.url } });
      expect(printed).toMatch(/two entries for one database[^]*variables: \{ url: \['DATABASE_URL', 'DIRECT_URL'\] \}/);
      expect([status, await copies()]).toEqual([1, []]);
    }
    pooler.stop();
  });

  it('has no connection of its own to a copy that no spec resets', async () => {
    const spec = `${ADDS} it('counts', async () =>
      expect(await rows("select count(*)::int from pg_stat_activity where application_name ~ '^nestbox' and datname = current_database()")).toEqual([[0]]));`;
    await project(JEST_30, teams(server.url), { a: spec, b: spec }).pass();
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
    expect(await refusal({ url: 'sqlserver://app:s3cret@127.0.0.1/app' })).toContain(
      'a database of the scheme sqlserver',
    );
    expect(await refusal({})).toContain('DATABASE_URL has no value');
  });

  it('is a password with a bare question mark', async () => {
    expect(await refusal({ url: secret().replace('s3cret', 's3cret?s3cret') })).toContain('percent-encoded, as %3F');
  });

  it('is a `prepare` that leaves its copy empty', async () => {
    expect(await refusal({ url: secret(), prepare: 'true' })).toContain('`prepare` has left its copy empty');
  });
});

it('runs `prepare` once', async () => {
  const suite = project(JEST_30, teams(server.url), { a: ADDS, b: ADDS, c: ADDS });
  await suite.pass({ workers: 2 });

  expect(readFileSync(suite.here.path('prepared.txt'), 'utf8')).toBe('once\n');
});
