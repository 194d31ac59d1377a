// What a reset and a spec file cost, on a PostgreSQL that is started here.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startPostgres } from '../scripts/servers.cjs';

const folder = join(import.meta.dirname, '.generated/databases');
const jest = join(import.meta.dirname, '../node_modules/jest/bin/jest.js');
const IDLE_FILES = 60;

/** Each table has an index and refers to an earlier one. Five have seeded rows. */
const migration = (count) => `const client = new (require('pg').Client)(process.env.DATABASE_URL);
  const statements = Array.from({ length: ${count} }, (_, i) => \`create table t\${i} (id serial primary key,
    name text unique, parent int references t\${i >> 1}); insert into t\${i} (name) select generate_series(1, \${i < 5 ? 10 : 0})\`);
  client.connect().then(async () => { for (const it of statements) await client.query(it); }).finally(() => client.end());`;

const resets = (count) => `const { resetDatabases } = require('nestbox');
  it('measures', async () => {
    const pool = new (require('pg').Pool)({ connectionString: process.env.DATABASE_URL });
    const all = Array.from({ length: ${count} }, (_, i) => 't' + i).join();
    const inserts = "insert into t20 (name) values ('a'); insert into t40 (name, parent) values ('a', 1); insert into t50 (name) values ('a')";
    const ways = {
      inserted: [inserts, resetDatabases],
      updated: [inserts.replace(/insert into t50.*/, "update t4 set name = 'a' where id = 1"), resetDatabases],
      truncate: [inserts, () => pool.query('truncate ' + all + ' restart identity')],
    };
    for (const [way, [change, reset]] of Object.entries(ways)) for (let turn = 0; turn < 21; turn++) {
      await pool.query(change);
      const start = performance.now();
      await reset();
      require('fs').appendFileSync('times', way + ' ' + (performance.now() - start) + '\\n');
    }
    await pool.end();
  }, 300_000);`;

const IDLE = `it('is idle', () => require('fs').appendFileSync('times', 'at ' + Number(process.hrtime.bigint()) / 1e6 + '\\n'));`;

/** Runs the specs, and gives the numbers that they have noted under a name. */
function run(specs, options) {
  writeFileSync(join(folder, 'times'), '');
  const config = JSON.stringify({ transform: {}, testRegex: specs });
  const text = `module.exports = require('nestbox/jest').withNestbox(${config}, ${JSON.stringify(options)});`;
  writeFileSync(join(folder, 'jest.config.js'), text);
  execFileSync(process.execPath, [jest, '-i', '-c', 'jest.config.js'], { cwd: folder, stdio: 'pipe' });
  const lines = readFileSync(join(folder, 'times'), 'utf8').split('\n');
  return (name) => lines.filter((line) => line.startsWith(`${name} `)).map((line) => Number(line.split(' ')[1]));
}

/** @returns Lists of milliseconds. `withOption` and `without` are the times from one idle spec file to the next. */
export async function measureDatabases(count) {
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'migrate.js'), migration(count));
  writeFileSync(join(folder, 'resets.spec.js'), resets(count));
  for (let index = 0; index < IDLE_FILES; index++) writeFileSync(join(folder, `idle-${index}.spec.js`), IDLE);
  const { url, stop } = await startPostgres();
  try {
    const databases = { DATABASE_URL: { url, prepare: `node "${join(folder, 'migrate.js')}"` } };
    const gaps = (options) =>
      run('idle-', options)('at').flatMap((at, index, all) => (index > 0 ? at - all[index - 1] : []));
    const times = run('resets', { databases });
    const [inserted, updated, truncate] = ['inserted', 'updated', 'truncate'].map(times);
    return { inserted, updated, truncate, without: gaps({}), withOption: gaps({ databases }) };
  } finally {
    await stop();
  }
}
