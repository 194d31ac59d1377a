import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import pg from 'pg';
import { Suite } from '../harness/suite.mjs';

/** Runs a server while this spec file does. The object has its fields once the tests start. */
export function during(start) {
  const server = {};
  beforeAll(async () => Object.assign(server, await start()), 60_000);
  afterAll(() => server.stop?.(), 60_000);
  return server;
}

export async function sql(url, text) {
  const client = new pg.Client(url);
  await client.connect();
  return (await client.query({ text, rowMode: 'array' }).finally(() => client.end())).rows;
}

export const urlOf = (url, changes) => Object.assign(new URL(url), changes).href;

/** A project whose spec files get `require`, `log`, `resetDatabases` and `Test`. */
export function project(target, databases, specs, { config, options, files } = {}) {
  const isJest = target.runner === 'jest';
  const head = isJest
    ? "const { Test, resetDatabases } = require('nestbox');"
    : `import { createRequire } from 'node:module'; import { Test, resetDatabases } from 'nestbox/vitest';
       const require = createRequire(import.meta.url);`;
  const log = `const { log, sleep } = require(require('node:path').resolve('../log.cjs'));`;
  const named = Object.entries(specs).map(([name, text]) => [
    `${name}.spec.${isJest ? 'js' : 'mjs'}`,
    `${head}\n${log}\n${text}`,
  ]);
  const suite = new Suite(target, 'databases').configure(config, { databases, ...options });
  return suite.write({ ...Object.fromEntries(named), ...files });
}

/** The start of a spec file that has `rows(text)`. */
export const POOL = `const pool = new (require('pg').Pool)({ connectionString: process.env.DATABASE_URL });
  const rows = async (text) => [await pool.query({ text, rowMode: 'array' })].flat().at(-1).rows;
  afterAll(() => pool.end());\n`;

/** It fails if another worker, an earlier file or an earlier test has left anything. */
export const ADDS_A_TEAM = `async () => {
  expect(await rows("insert into teams (name) values ('new') returning id")).toEqual([[2]]);
  await rows("update teams set name = 'renamed' where name = 'seeded'");
  await sleep(100);
  expect(await rows('select name from teams order by id')).toEqual([['renamed'], ['new']]);
}`;

export const teams = (url) => ({ DATABASE_URL: { url, prepare: 'node migrate.cjs teams.sql' } });

/** Another port for the same server, as a pooler has. */
export async function forward(url) {
  const proxy = createServer((socket) => {
    const other = connect(new URL(url).port, '127.0.0.1');
    for (const it of [socket, other]) it.on('error', () => {});
    socket.pipe(other).pipe(socket);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  return { url: urlOf(url, { port: proxy.address().port }), stop: () => proxy.close() };
}

/** For Jest in band. It kills the run and its keeper, so that nothing is left to clean up. */
export const KILLS_KEEPER = `it('is killed', () => {
  const keeper = require('node:child_process').execFileSync('pgrep', ['-P', String(process.pid), '-f', 'databases-keeper']);
  for (const pid of [Number(keeper), process.pid]) process.kill(pid, 'SIGKILL');
});`;

export function isListening(url) {
  const socket = connect(new URL(url).port, '127.0.0.1');
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

/** How each spec file has ended, as in `{ a: 'passed' }`. */
export const outcomesOf = (suite) =>
  Object.fromEntries(
    JSON.parse(readFileSync(suite.here.path('report.json'), 'utf8')).testResults.map((it) => [
      /(\w+)\.spec/.exec(it.name)[1],
      it.status,
    ]),
  );

/** A package that exports nothing hides this repository's. */
export const hiding = (...names) =>
  Object.fromEntries(names.map((name) => [`node_modules/${name}/package.json`, '{ "exports": {} }']));

export const MYSQL_POOL = `const pool = require('mysql2/promise').createPool({ uri: process.env.DATABASE_URL, multipleStatements: true, rowsAsArray: true });
  const rows = async (text) => (await pool.query(text))[0];
  afterAll(() => pool.end());\n`;

export const ADDS_IN_MYSQL = `${MYSQL_POOL} afterEach(() => resetDatabases()); it.each([1, 2])('adds', async () => {
  await rows("insert into teams (name) values ('new'); update teams set name = 'renamed' where name = 'seeded'");
  expect(await rows('select * from teams order by id')).toEqual([[1, 'renamed'], [2, 'new']]);
});`;
