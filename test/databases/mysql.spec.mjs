import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import mysql from 'mysql2/promise';
import { OLDEST, startMySql } from '../harness/servers.mjs';
import { JEST_30, VITEST_4 } from '../harness/targets.mjs';
import { ADDS_IN_MYSQL as ADDS, KILLS_KEEPER, MYSQL_POOL, during, hiding, outcomesOf, project } from './support.mjs';

async function sql(uri, text) {
  const client = await mysql.createConnection({
    uri,
    allowPublicKeyRetrieval: true,
    rowsAsArray: true,
    multipleStatements: true,
  });
  return (await client.query(text).finally(() => client.end()))[0];
}

const CHANGES = [
  "update `a; ``b` set `it's` = 'x'; insert into `a; ``b` () values ()",
  'update `a; ``b` set ratio = 0.10000001',
  "update `a; ``b` set `it's` = '' where `it's` is null",
  "insert into owners (pet, name) values (2, 'bob'); insert into pets values (3, 2, 2); update owners set pet = 3 where id = 2",
  'delete from pets where id = 2',
  'call adopt(); insert into ledger values (2); insert into orders () values ()',
  'begin; insert into orders () values (); rollback',
  'delete from things limit 1',
  'truncate toys',
  "update towns set name = 'x' where id = 1; update towns set name = 'town 1' where id = 1999; update towns set name = 'town 1999' where id = 1",
  "delete from towns where id % 400 = 0; insert into towns values (-1, 'first')",
  "update codes set town = 0 where code = 'b1000'; insert into codes values ('', 1), ('ž', 2)",
];

/** All that a database holds, read by other means than nestbox's. */
const DUMP = `const dump = async () => {
  const found = [await rows('select trigger_name, action_order, action_statement, sql_mode from information_schema.triggers where trigger_schema = database() order by 1')];
  for (const [name] of await rows("show full tables where table_type = 'BASE TABLE'")) {
    const quoted = pool.escapeId(name);
    found.push(await rows('show create table ' + quoted), (await rows('select * from ' + quoted)).map((it) => JSON.stringify(it)).sort());
  }
  return [found, await rows('select ratio + 0e0 from \`a; \`\`b\`')];
};`;

describe.each([
  ['MySQL', during(() => startMySql('mysql'))],
  ['the oldest MySQL', during(() => startMySql('mysql', OLDEST))],
  ['MariaDB', during(() => startMySql('mariadb'))],
])('on %s', (title, server) => {
  const seeded = (file, more) => ({
    DATABASE_URL: { url: server.url, prepare: `node migrate-mysql.cjs ${file}`, ...more },
  });
  const copies = async () => (await sql(server.superuserUrl, "show databases like 'nestbox%'")).flat();

  afterEach(async () => expect(await copies()).toEqual([]));

  it('a copy has all that was prepared, and a reset brings it back', async () => {
    const spec = `${MYSQL_POOL} ${DUMP}
      let prepared; beforeAll(async () => { prepared = await dump(); });
      it.each(${JSON.stringify(CHANGES)})('undoes %s', async (change) => {
        await rows(change);
        expect(await dump()).not.toEqual(prepared);
        await resetDatabases();
        expect(await dump()).toEqual(prepared);
      });
      it('has the rest', async () => {
        expect(await rows('select @@collation_database, count(*) from audit')).toEqual([['latin1_bin', 0]]);
        expect(await rows('select \`select\` from \`a; \`\`b\`')).toEqual([[0], [7]]);
        await rows("update owners set name = 'eve'; call adopt(); insert into orders () values ()");
        expect(await rows('select name, doubled, id from a_names join z_names using (name), orders')).toEqual([['eve', 2, 1000]]);
        expect(await rows('select what from audit order by id')).toEqual([['first'], ['second']]);
        expect(await rows('show events')).toHaveLength(1);
        await expect(rows('delete from ledger')).rejects.toThrow('append only');
      });`;
    await project(JEST_30, seeded('awkward-mysql.sql'), { spec }).pass();
  });

  it('gives each worker a copy over one connection, with either driver', async () => {
    const spec = `${ADDS} it('counts', async () => {
      const mine = "select count(*) from information_schema.processlist where is_used_lock(left(database(), 18)) = id";
      expect(await rows(mine)).toEqual([[1]]);
    });`;
    await project(VITEST_4, seeded('teams-mysql.sql'), { a: spec, b: spec, c: spec }).pass({ workers: 2 });
    const byPath = (text) =>
      text.replace("'mysql2/promise'", JSON.stringify(createRequire(import.meta.url).resolve('mysql2/promise')));
    const suite = project(
      JEST_30,
      seeded('awkward-mysql.sql'),
      {
        a: byPath(`${MYSQL_POOL} it.each([1, 2])('resets', async () => {
      expect(await rows('select count(*) from toys')).toEqual([[1]]); await rows('call adopt()'); await resetDatabases(); });`),
      },
      { files: hiding('mysql2') },
    );
    await suite
      .write({ 'migrate-mysql.cjs': byPath(readFileSync(suite.here.path('migrate-mysql.cjs'), 'utf8')) })
      .pass();
  });

  it('undoes a change of the schema between spec files', async () => {
    const changes = ['alter table teams add city int', 'drop table teams', 'create view cities as select 1', 'do 0'];
    const specs = changes.map(
      (change) => `${MYSQL_POOL} it('starts as prepared', async () => {
        expect([await rows('select * from teams'), await rows('show tables')]).toEqual([[[1, 'seeded']], [['teams']]]);
        await rows('${change}');
      });`,
    );
    await project(JEST_30, seeded('teams-mysql.sql'), { ...specs }).pass();
  });

  it('refuses a reset under an open transaction, and keeps late writes from the next file', async () => {
    const a = `const driver = require('mysql2/promise'), connect = () => driver.createConnection(process.env.DATABASE_URL);
      it('leaves a transaction and a writer', async () => {
        const client = await connect();
        await client.query('begin');
        await client.query("insert into teams (name) values ('open')");
        await expect(resetDatabases()).rejects.toThrow('an open transaction blocks the reset');
        // A login between the two files would have mysql2 call require(), which Jest refuses by then.
        const { existsSync } = require('node:fs'), write = (it) => it.query('insert into teams (name) values (rand())');
        require('node:timers').setInterval(() => existsSync('b-runs') && connect().then(write), 30);
      });`;
    const b = `${MYSQL_POOL} it('is alone', async () => {
      require('node:fs').writeFileSync('b-runs', '');
      await sleep(300);
      expect(await rows('select name from teams')).toEqual([['seeded']]);
    });`;
    await project(JEST_30, seeded('teams-mysql.sql'), { a, b }).pass({ args: ['--forceExit'] });
  });

  it('closes the named database to a login, to USE and to a qualified name', async () => {
    await sql(server.url, "create table notes (text text); insert into notes values ('real')");
    const tries = (work) => `${MYSQL_POOL} it('tries', async () => { try { ${work} } catch {} });`;
    const login = (options) =>
      tries(
        `const it = await require('mysql2/promise').createConnection({ uri: '${server.url}', ${options} }); await it.query('delete from notes'); await it.end();`,
      );
    const specs = {
      login: login(''),
      ...(title.includes('MySQL') && { tls: login('ssl: { rejectUnauthorized: false }') }),
      use: tries("await rows('use `app`; delete from notes')"),
      name: tries("await pool.execute('delete from /* x */ app . notes where 1 = ?', [1])"),
      drop: tries("await rows('DROP DATABASE IF EXISTS app')"),
      sound: `${MYSQL_POOL} it('has an alias of that name', () => rows("select app.id, 'from app.notes' from teams app"));`,
    };
    const suite = project(JEST_30, seeded('teams-mysql.sql'), specs, { options: { allowConnections: ['localhost'] } });
    await suite.run();

    expect(outcomesOf(suite)).toEqual(
      Object.fromEntries(Object.keys(specs).map((it) => [it, it === 'sound' ? 'passed' : 'failed'])),
    );
    expect(await sql(server.url, 'select * from notes')).toEqual([['real']]);
  });

  it("names the right that the official image's user lacks", async () => {
    const { status, printed, notes } = await project(JEST_30, seeded('teams-mysql.sql', { url: server.imageUrl }), {
      a: ADDS,
    }).run();

    expect(printed).toContain("GRANT ALL ON `nestbox\\_%`.* TO 'image'@'%'");
    expect([status, notes, printed.includes('s3cret')]).toEqual([1, [], false]);
  });

  it("drops a killed run's copies", async () => {
    await project(JEST_30, seeded('teams-mysql.sql'), { kills: KILLS_KEEPER }).run();
    expect(await copies()).toHaveLength(2);

    await project(JEST_30, seeded('teams-mysql.sql'), { a: ADDS }).pass();
  });
});
