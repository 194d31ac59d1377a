import { existsSync, readFileSync } from 'node:fs';
import { delimiter, dirname } from 'node:path';
import { JEST_30, JEST_ON_24, JEST_WITH_SQLITE, VITEST_5 } from '../harness/targets.mjs';
import { outcomesOf, project } from './support.mjs';

const OF_NODE = "process.getBuiltinModule('node:sqlite').DatabaseSync";
const SCHEMA = `create table teams (id integer primary key autoincrement, name text unique, shout as (upper(name)));
  create table "a; ""b" (team int references teams on delete cascade);
  create table audit (what text);
  insert into teams (name) values ('seeded'); insert into "a; ""b" values (1);
  create trigger noted after insert on teams begin insert into audit values ('new'); end;
  create virtual table words using fts5(text); insert into words values ('kettle');`;

const ADDS = `afterEach(() => resetDatabases()); it.each([1, 2, 3])('adds', () => {
  db.exec("insert into teams (name) values ('new'); delete from teams where id = 1; insert into words values ('kettle')");
  expect(rows('select id, shout, (select count(*) from audit) from teams')).toEqual([[2, 'NEW', 1]]);
  expect(rows("select count(*) from words where words match 'kettle'")).toEqual([[2]]);
});`;

describe.each([
  { ...JEST_ON_24, driver: OF_NODE },
  { ...VITEST_5, driver: OF_NODE },
  { ...JEST_WITH_SQLITE, driver: "require('better-sqlite3')" },
])('on $name', ({ driver, ...target }) => {
  const open = `const db = new (${driver})(process.env.DB_FILE); const rows = (text) => db.prepare(text).all().map(Object.values);`;
  const withFile = (specs, { entry, config, mode = 'delete' } = {}) => {
    const databases = { shop: { kind: 'sqlite', variables: { name: 'DB_FILE' }, prepare: 'node seed.cjs', ...entry } };
    const seed = `${open} db.exec(${JSON.stringify(`pragma journal_mode = ${mode}; ${SCHEMA}`)}); process.reallyExit(0);`;
    const files = { 'seed.cjs': seed, '.env': 'DB_FILE=shop.db', 'shop.db': '', 'other.db': '' };
    const all = Object.entries(specs).map(([name, text]) => [name, open + text]);
    return project(target, databases, Object.fromEntries(all), { files, config });
  };
  const env = { PATH: [dirname(target.node), process.env.PATH].join(delimiter) };

  it.each(['delete', 'wal'])('resets a file that is open, in the journal mode %s', async (mode) => {
    const spec = `${ADDS} it('keeps its mode', () => expect(rows('pragma journal_mode')).toEqual([['${mode}']]));`;
    const suite = withFile({ a: spec, b: spec, c: spec }, { mode });
    await suite.pass({ workers: 2, env });

    expect(readFileSync(suite.here.path('shop.db'), 'utf8')).toBe('');
  });

  it('keeps within a file the tables that the application has made', async () => {
    const spec = `db.exec('pragma journal_mode = wal; create table cities (id integer primary key autoincrement); alter table teams add city int');
      ${ADDS} it.each([1, 2])('adds a city', () => expect(rows('insert into cities default values returning id')).toEqual([[1]]));`;
    await withFile({ a: spec, b: spec }).pass({ env });
    const own = spec.replace(/; alter.*int'/, "'").replace(ADDS, 'afterEach(() => resetDatabases());');
    await withFile({ own }, { entry: { prepare: undefined } }).pass({ env });
  });

  it('refuses a reset under an open transaction', async () => {
    const spec = `it('blocks', async () => { db.exec("begin; insert into audit values ('open')");
      await expect(resetDatabases()).rejects.toThrow('an open transaction blocks the reset'); });`;
    await withFile({ a: spec, b: ADDS }, { mode: 'wal' }).pass({ env });
  });

  it("closes the user's files, and leaves open those that a spec makes", async () => {
    const opens = (path) =>
      `it('opens', () => { try { new (${driver})('${path}').exec('create table if not exists notes (id)'); } catch {} });`;
    const suite = withFile({
      named: opens('./shop.db'),
      other: opens('other.db'),
      made: opens('new.db') + opens('new.db'),
      memory: opens(':memory:'),
    });
    await suite.run({ env });

    expect(outcomesOf(suite)).toEqual({ named: 'failed', other: 'failed', made: 'passed', memory: 'passed' });
    expect(['shop.db', 'other.db'].map((it) => readFileSync(suite.here.path(it), 'utf8'))).toEqual(['', '']);
  });

  it("keeps a failed file's copy until the next run", async () => {
    const suite = withFile(
      { a: ADDS, fails: "it('fails', () => rows('nonsense'));" },
      { entry: { inputs: ['seed.cjs'] } },
    );
    const [, path] = /kept until the next run: sqlite3 "(.*)"/.exec(
      (await suite.pass({ env: { ...env, NESTBOX_KEEP: '1' } })).printed,
    );
    expect(existsSync(path)).toBe(true);

    await suite.pass({ env });
    expect(existsSync(path)).toBe(false);
  });
});

it('gives an absolute `file:` URL, and needs no driver without a reset', async () => {
  const spec = "it('reads', () => log(process.env.DATABASE_URL));";
  const { log } = await project(JEST_30, { DATABASE_URL: {} }, { a: spec, b: spec }).pass({
    env: { DATABASE_URL: 'file:./dev.db?connection_limit=1' },
  });

  expect([...new Set(log)]).toEqual(Array(2).fill(expect.stringMatching(/^file:\/.*\/dev\.db\?connection_limit=1$/)));
});
