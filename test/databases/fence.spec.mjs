import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { POSTGRES } from '../../src/databases/programs/postgres';
import { startPostgres } from '../harness/servers.mjs';
import {
  JEST_29,
  JEST_30,
  JEST_ON_24,
  JEST_WITH_INTERCEPTORS,
  VITEST_3,
  VITEST_4,
  VITEST_5,
} from '../harness/targets.mjs';
import { POOL, during, outcomesOf, project, sql, teams, urlOf } from './support.mjs';

/** It also takes TLS, and has a Unix socket. */
const REACHABLE = {
  ...POSTGRES,
  argumentsFor(launch, port) {
    const { folder, data, account } = launch;
    const request = [
      'req',
      '-x509',
      '-newkey',
      'rsa:2048',
      '-nodes',
      '-subj',
      '/CN=test',
      '-keyout',
      'server.key',
      '-out',
      'server.crt',
    ];
    execFileSync('openssl', request, { ...account, cwd: data, stdio: 'ignore' });
    return [...POSTGRES.argumentsFor(launch, port), '-l', '-k', folder];
  },
};

const server = during(async () => {
  const started = await startPostgres(undefined, REACHABLE);
  await sql(started.url, "create table notes (text text); insert into notes values ('real')");
  await sql(started.url, 'create database other');
  const [[folder]] = await sql(started.superuserUrl, 'show unix_socket_directories');
  const { port } = new URL(started.url);
  return { ...started, folder, port, socket: join(folder, `.s.PGSQL.${port}`) };
});

const stubs = during(async () => {
  const servers = [1, 2].map(() => createServer((_, reply) => reply.end('stub')).listen(0, '127.0.0.1'));
  await Promise.all(servers.map((it) => once(it, 'listening')));
  const [listed, unlisted] = servers.map((it) => it.address().port);
  return { listed, unlisted, stop: () => servers.forEach((it) => it.close()) };
});

afterEach(async () => expect(await sql(server.url, 'table notes')).toEqual([['real']]));

/** Code that swallows its error, as an application may. */
const query = (to, text = 'delete from notes', onError = '() => {}') => `(async () => {
  const client = new (require('pg').Client)(${to}).on('error', () => {});
  await client.connect().then(() => client.query('${text}')).catch(${onError}).finally(() => client.end());
})()`;
const tries = (code) => `it('tries', async () => { await ${code}; });`;
const fields = (more) =>
  JSON.stringify({ host: 'localhost', port: server.port, user: 'app', database: 'app', ...more });

it.each([
  { ...JEST_30, how: '' },
  { ...JEST_29, how: 'with nestbox off', plain: true },
  { ...JEST_ON_24, how: 'in threads', config: { workerThreads: true }, workers: 2 },
  { ...VITEST_3, how: '' },
  { ...VITEST_4, how: 'with reuse', options: { reuse: true } },
  { ...VITEST_4, how: 'in vmThreads', config: { pool: 'vmThreads' } },
  { ...VITEST_5, how: 'with nestbox off', plain: true },
])(
  'fails each spec file that tries a closed database, on $name $how',
  async ({ config, options, plain, workers, ...target }) => {
    const script = JSON.stringify(query(fields()));
    const specs = {
      tcp: tries(query(fields())),
      tls: tries(query(fields({ ssl: { rejectUnauthorized: false } }))),
      socket: tries(query(fields({ host: server.folder }))),
      other: tries(query(fields({ database: 'other' }))),
      drop: tries(query(fields({ database: 'postgres' }), 'drop database if exists "app"')),
      thread: tries(
        `require('node:events').once(new (require('node:worker_threads').Worker)(${script}, { eval: true, execArgv: [], env: {} }), 'exit')`,
      ),
      program: tries(`require('node:child_process').execFileSync(process.execPath, ['-e', ${script}], { env: {} })`),
      sound: `it('reads', async () => {
      for (const to of [process.env.DATABASE_URL.replace('127.0.0.1', 'localhost') + '?sslmode=no-verify', '${server.superuserUrl}']) {
        const client = new (require('pg').Client)(to);
        await client.connect().then(() => client.query("select 'drop database app'")).finally(() => client.end());
      }
    });`,
    };
    const allowConnections = [server.socket, 'localhost'];
    const suite = project(target, teams(server.url), specs, { config, options: { ...options, allowConnections } });
    const { status, printed } = await suite.run({ plain, workers });

    expect(outcomesOf(suite), printed).toEqual(
      Object.fromEntries(Object.keys(specs).map((it) => [it, it === 'sound' ? 'passed' : 'failed'])),
    );
    expect([status, printed]).toEqual([
      1,
      expect.stringContaining('DATABASE_URL: nestbox has stopped an attempt to use the database "app"'),
    ]);
  },
);

describe.each([JEST_30, VITEST_4])('on $name', (target) => {
  const isJest = target.runner === 'jest';

  it('lets through only listed servers and its own, beside supertest and fake timers', async () => {
    const spec = `const http = require('node:http');
      const get = (port) => new Promise((resolve) => http.get({ port, host: 'localhost' }, (it) => resolve(it.resume().statusCode)).on('error', resolve));
      it('asks', async () => {
        expect(await (await fetch(process.env.SEARCH_URL)).text()).toBe('stub');
        await require('supertest')(http.createServer((_, reply) => reply.end())).get('/').expect(200);
        ${isJest ? 'jest' : 'vi'}.useFakeTimers();
        expect(await get(${stubs.unlisted})).toMatchObject({ code: 'ECONNREFUSED', message: expect.stringContaining("allowConnections: ['localhost:${stubs.unlisted}']") });
      });`;
    const fails = `it('swallows the error', async () => expect(await fetch('http://127.0.0.1:${stubs.unlisted}').catch(() => 'down')).not.toBe('down'));`;
    const options = { allowConnections: ['SEARCH_URL', 'UNSET_URL'] };
    const env = { SEARCH_URL: `http://127.0.0.1:${stubs.listed}/search` };
    const { notes } = await project(target, undefined, { spec, fails }, { options }).pass({ env });

    expect(notes).toEqual([expect.stringContaining(`connect ECONNREFUSED 127.0.0.1:${stubs.unlisted}`)]);
  });

  it('fences a test environment, which runs before the copies are there', async () => {
    const logs = "(error) => require('../log.cjs').log(error.code)";
    const work = ['process.env.DATABASE_URL', fields()].map((to) => `await ${query(to, undefined, logs)};`).join('');
    const files = {
      'early.cjs': isJest
        ? `module.exports = class extends require('jest-environment-node').TestEnvironment { async setup() { ${work} } };`
        : `module.exports = { name: 'early', viteEnvironment: 'ssr', async setup() { ${work} return { teardown() {} }; } };`,
      'early.mjs':
        "import { createRequire } from 'node:module'; export default createRequire(import.meta.url)('./early.cjs');",
    };
    const config = isJest ? { testEnvironment: './early.cjs' } : { environment: './early.mjs' };
    const suite = project(target, teams(), { a: tries('1'), b: tries('1') }, { config, files });
    const { log } = await suite.run({ workers: 2, env: { DATABASE_URL: server.url } });

    expect(log).toHaveLength(4);
    expect(log).toContain('ECONNREFUSED');
  });

  it('keeps from the next spec file what a thread or a program of the last still writes', async () => {
    const loop = JSON.stringify(
      `setInterval(() => ${query('process.env.DATABASE_URL', 'insert into teams (name) values (random())')}, 20); setTimeout(process.exit, 3000)`,
    );
    const waits = "while ((await rows('table teams')).length < 2) await sleep(20);";
    const isAlone = "await sleep(300); expect(await rows('select name from teams')).toEqual([['seeded']]);";
    const psql = `for i in $(seq 60); do ${server.program('psql')} $DATABASE_URL -c 'insert into teams (name) values (random())'; sleep 0.05; done`;
    const starts = [
      `new (require('node:worker_threads').Worker)(${loop}, { eval: true }).unref()`,
      `require('node:child_process').spawn(${JSON.stringify(psql)}, { shell: true, stdio: 'ignore' }).unref()`,
      // Jest lets a file that has ended load no module, as a new client would.
      `const clients = Array.from({ length: 500 }, () => new (require('pg').Client)(process.env.DATABASE_URL).on('error', () => {}));
        const write = (it) => it.connect().then(() => it.query('insert into teams (name) values (random())')).catch(() => {}).finally(() => it.end());
        require('node:timers').setInterval(() => clients.length > 0 && write(clients.pop()), 20).unref()`,
      'await rows("insert into teams (name) values (\'last\')")',
    ];
    const specs = starts.map((start) => `${POOL} it('is alone', async () => { ${isAlone} ${start}; ${waits} });`);
    await project(target, teams(server.url), { ...specs }).pass({ args: isJest ? ['--forceExit'] : [] });
  });
});

it.each(['nock', 'nock-14', 'msw', 'msw-2'])('holds beside %s, whose answers need no line', async (name) => {
  const intercepts = name.startsWith('nock')
    ? `const nock = require('${name}').default ?? require('${name}'); afterAll(() => nock.restore());
       nock('http://shop.example').get('/').twice().reply(200, 'fake');`
    : `const fake = require('${name}/node').setupServer(require('${name}').http.get('http://shop.example/', () => new Response('fake')));
       beforeAll(() => fake.listen()); afterAll(() => fake.close());`;
  const spec = `${intercepts} ${POOL} const http = require('node:http');
    const get = (url) => new Promise((resolve) => http.get(url, (it) => resolve(require('node:stream/consumers').text(it))).on('error', (it) => resolve(it.code)));
    it('asks', async () => {
      expect([await get('http://shop.example/'), await (await fetch('http://shop.example/')).text()]).toEqual(['fake', 'fake']);
      expect([await get('http://127.0.0.1:${stubs.listed}'), await get('http://127.0.0.1:${stubs.unlisted}')]).toEqual(['stub', 'ECONNREFUSED']);
      await require('supertest')(http.createServer((_, reply) => reply.end())).get('/').expect(200);
      expect(await rows('select name from teams')).toEqual([['seeded']]);
    });`;
  const options = { allowConnections: [`localhost:${stubs.listed}`] };
  await project(JEST_WITH_INTERCEPTORS, teams(server.url), { a: spec, b: spec }, { options }).pass();
});

it('serves the next spec file after one that has left nock in place', async () => {
  const a = "require('nock'); it('runs', () => resetDatabases());";
  await project(JEST_WITH_INTERCEPTORS, teams(server.url), { a, b: a }).pass();
});

describe('`prepare`', () => {
  const refusal = async (prepare, files, env) => {
    const suite = project(
      JEST_30,
      { DATABASE_URL: { url: server.url, prepare } },
      { a: "it('runs', () => log('ran'));" },
      { files },
    );
    const { status, log, printed } = await suite.run({ env });
    expect([status, log], printed).toEqual([1, []]);
    return printed;
  };

  it('is stopped where a .env file overrules its variable, even if it catches the error', async () => {
    const files = {
      '.env': `DATABASE_URL=${server.url}`,
      'own.cjs': `require('dotenv').config({ override: true }); ${query('process.env.DATABASE_URL')}`,
    };

    expect(await refusal('node migrate.cjs teams.sql && node own.cjs', files)).toMatch(
      /In `prepare`: .*the database "app"/,
    );
  });

  it('finds that an unlisted variable leads nowhere, also one that only .env has', async () => {
    const psql = `${server.program('psql')} "$DIRECT_URL" -c 'delete from notes'`;

    expect(await refusal(psql, {}, { DIRECT_URL: server.url })).toContain('DIRECT_URL.not-in-databases.invalid');
    expect(await refusal(psql, { '.env': `\uFEFFDIRECT_URL="${server.url}"\r\n` })).toContain(
      'DIRECT_URL.not-in-databases.invalid',
    );
  });
});

it('serves separate variables from `envFile`, with the port that the global set-up chooses', async () => {
  const variables = { host: 'DB_HOST', port: 'DB_PORT', user: 'DB_USER', name: ['DB_NAME', 'POSTGRES_DB'] };
  const files = {
    '.env.test': 'DB_HOST=localhost\nDB_PORT=1\nDB_USER=app\nDB_NAME=app',
    'global.cjs': `module.exports = () => { process.env.DB_PORT = '${server.port}'; };`,
  };
  const spec = `require('dotenv').config({ path: '.env.test' }); const { DB_HOST: host, DB_PORT: port, DB_USER: user, DB_NAME: database } = process.env;
    it('connects', async () => { await ${query('{ host, port, user, database }', 'create table made ()')}; log([host, port, user, database === process.env.POSTGRES_DB]); });`;
  const settings = { files, config: { globalSetup: './global.cjs' }, options: { envFile: '.env.test' } };

  expect((await project(JEST_30, { shop: { kind: 'postgres', variables } }, { spec }, settings).pass()).log).toEqual([
    `localhost,${server.port},app,true`,
  ]);
});

it('closes a named database that is also a system one', async () => {
  const url = urlOf(server.url, { pathname: 'postgres' });
  const suite = project(JEST_30, teams(url), { a: tries(query(JSON.stringify(url), 'select 1')) });

  expect((await suite.run()).printed).toContain('attempt to use the database "postgres"');
});

it('closes a connection that the global set-up has opened', async () => {
  const files = {
    'global.cjs': `module.exports = async () => { globalThis.real = new (require('pg').Client)('${server.url}').on('error', () => {}); await real.connect(); };`,
  };
  const spec = tries("require('node:vm').runInThisContext('real').query('delete from notes').catch(() => {})");
  const suite = project(JEST_30, teams(server.url), { spec }, { files, config: { globalSetup: './global.cjs' } });

  expect((await suite.run({ args: ['--forceExit'] })).printed).toContain('that was opened outside the spec file');
});

it('keeps what a spec file has left retrying away from the real database after the run', async () => {
  const files = { 'stop.cjs': 'module.exports = () => new Promise((resolve) => setTimeout(resolve, 1500));' };
  const spec = `it('leaves a timer', () => void require('node:timers').setTimeout(() => ${query(fields())}, 1000));`;
  await project(JEST_30, teams(server.url), { spec }, { files, config: { globalTeardown: './stop.cjs' } }).run({
    args: ['--forceExit'],
  });
});
