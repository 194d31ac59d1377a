// What a reset costs, on servers that nestbox starts.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

const folder = join(import.meta.dirname, '.generated/databases');
const jest = join(import.meta.dirname, '../node_modules/jest/bin/jest.js');
const stores = JSON.stringify(join(import.meta.dirname, 'stores.cjs'));

/** Only the scheme counts, since no server is there. */
export const SERVERS = {
  PostgreSQL: 'postgres://app@127.0.0.1:1/app',
  MySQL: 'mysql://app@127.0.0.1:1/app',
  MariaDB: 'mariadb://app@127.0.0.1:1/app',
  SQLite: 'file:./app.db',
  MongoDB: 'mongodb://127.0.0.1:1/app',
  Redis: 'redis://127.0.0.1:1',
};

const spec = (count) => `const { resetDatabases } = require('nestbox');
  it('measures', async () => {
    const store = require(${stores}).open();
    const times = { insert: [], update: [], updateParent: [], afresh: [] };
    const time = async (way, work) => {
      const start = performance.now();
      await work();
      times[way].push(performance.now() - start);
    };
    for (let turn = 0; turn < 11; turn++) for (const way of ['insert', 'update', 'updateParent']) {
      await store[way]();
      await time(way, resetDatabases);
    }
    for (let turn = 0; turn < 3; turn++) await time('afresh', async () => { await store.empty(); await store.seed(${count}); });
    require('fs').writeFileSync('times.json', JSON.stringify(times));
    await store.close();
  }, 300_000);`;

/** @returns Lists of milliseconds. */
export function measureResets(node, DATABASE_URL, count) {
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  const options = { databases: { DATABASE_URL: { start: true, prepare: `"${node}" ${stores} ${count}` } } };
  const config = `module.exports = require('nestbox/jest').withNestbox({ transform: {} }, ${JSON.stringify(options)});`;
  writeFileSync(join(folder, 'jest.config.js'), config);
  writeFileSync(join(folder, 'resets.spec.js'), spec(count));
  const env = { ...process.env, DATABASE_URL };
  execFileSync(node, [jest, '-i', '-c', 'jest.config.js'], { cwd: folder, env, stdio: 'pipe' });
  return JSON.parse(readFileSync(join(folder, 'times.json'), 'utf8'));
}
