import { readFileSync } from 'node:fs';
import { startPostgres } from '../../../scripts/servers.cjs';
import { JEST_29, JEST_30, VITEST_3, VITEST_4, VITEST_5 } from '../../harness/targets.mjs';
import { ADDS_A_TEAM, POOL, during, project, sql, teams } from './support.mjs';

const server = during(startPostgres);
const ADDS = `${POOL} it('adds', ${ADDS_A_TEAM}); it('resets', () => resetDatabases()); it('adds again', ${ADDS_A_TEAM});`;
const FOUR = { a: ADDS, b: ADDS, c: ADDS, d: ADDS };
const copies = () => sql(server.url, "select datname from pg_database where datname ~ '^nestbox'");

afterEach(async () => expect(await copies()).toEqual([]));

describe.each([JEST_30, JEST_29, VITEST_3, VITEST_4, VITEST_5])('on $name', (target) => {
  const isJest = target.runner === 'jest';

  it("takes the server from the global set-up, and points the project's setup files at the copy", async () => {
    const setup = `process.env.DATABASE_URL = '${server.url}';`;
    const files = {
      'global.cjs': `module.exports = async () => { ${setup} };`,
      'setup.cjs': "if (!process.env.DATABASE_URL.includes('/nestbox_')) throw new Error('It is the real one');",
    };
    const config = { globalSetup: './global.cjs', setupFiles: ['./setup.cjs'] };
    await project(target, teams(), FOUR, { config, files }).pass({ workers: 2 });
  });

  it('still runs the global teardown when `prepare` fails, and no spec file', async () => {
    const stop = "async () => require('../log.cjs').log('stopped')";
    const files = { 'stop.cjs': `module.exports = ${stop};`, 'start.cjs': `module.exports = async () => ${stop};` };
    const config = isJest ? { globalTeardown: './stop.cjs' } : { globalSetup: './start.cjs' };
    const databases = { DATABASE_URL: { url: server.url, prepare: 'exit 3' } };
    const runs = "it('runs', () => log('ran'));";
    const { status, printed, log } = await project(target, databases, { a: runs, b: runs }, { config, files }).run();

    expect(printed).toContain('`prepare` failed with exit code 3');
    expect([status, log], printed).toEqual([1, ['stopped']]);
  });

  it('stays on when nestbox is off', async () => {
    await project(target, teams(server.url), { a: ADDS, b: ADDS }).pass({ plain: true });
  });

  it("gives the root's option to each project, and prepares once", async () => {
    const projects = ['a', 'b'].map((name) =>
      isJest
        ? { testMatch: [`**/${name}.spec.js`], transform: {} }
        : { test: { name, include: [`${name}.*`], globals: true } },
    );
    const suite = project(target, teams(server.url), { a: ADDS, b: ADDS }, { config: { projects } });

    expect((await suite.pass({ workers: 2 })).tests).toHaveLength(6);
    expect(readFileSync(suite.here.path('prepared.txt'), 'utf8')).toBe('once\n');
  });
});

describe.each([VITEST_3, VITEST_4, VITEST_5])('on $name', (target) => {
  it.each([
    ['with reuse', { options: { reuse: true } }],
    ['in threads', { config: { pool: 'threads' } }],
    ['without isolation', { config: { isolate: false } }],
  ])('gives each worker a copy %s', async (_, settings) => {
    await project(target, teams(server.url), FOUR, settings).pass({ workers: 2 });
  });
});

const ESM_HEAD = `import { createRequire } from 'node:module'; import { Test } from '@nestjs/testing';
  const require = createRequire(import.meta.url);`;

describe.each([JEST_30, VITEST_4])('on $name', (target) => {
  const isJest = target.runner === 'jest';

  it('starts each run of watch mode as prepared', async () => {
    const spec = (word) =>
      `${POOL} it('adds', ${ADDS_A_TEAM}); it('logs', () => rows('table teams').then((it) => log('${word} ' + it.length)));`;
    const suite = project(target, teams(server.url), { a: spec('first') });
    const name = `a.spec.${isJest ? 'js' : 'mjs'}`;
    const changed = readFileSync(suite.here.path(name), 'utf8').replace('first', 'second');
    await suite.watch([
      [{}, ['first 2']],
      [{ [name]: changed }, ['second 2']],
    ]);
    await expect.poll(copies, { timeout: 20_000 }).toEqual([]);
  });

  it('keeps the option on for both sides of compare', async () => {
    const suite = project(target, teams(server.url), {});
    const head = isJest ? "const { Test } = require('@nestjs/testing');" : ESM_HEAD;
    suite.write({
      [isJest ? 'a.spec.js' : 'a.spec.mjs']: `${head} const sleep = () => Test.createTestingModule({}).compile();
        ${POOL} it('adds', ${ADDS_A_TEAM});`,
    });
    const { status, stdout, stderr } = await suite.command('compare', '--', target.runner);

    expect(stdout + stderr).not.toMatch(/fail/i);
    expect(status, stdout + stderr).toBe(0);
  });

  it('has compare show a `prepare` that fails', async () => {
    const suite = project(target, { DATABASE_URL: { url: server.url, prepare: 'exit 3' } }, {});
    const head = isJest ? "const { Test } = require('@nestjs/testing');" : ESM_HEAD;
    suite.write({ [isJest ? 'a.spec.js' : 'a.spec.mjs']: `${head} it('runs', () => Test.createTestingModule({}));` });
    const { status, stdout, stderr } = await suite.command('compare', '--', target.runner);

    expect(stdout + stderr).toContain('`prepare` failed with exit code 3');
    expect(status, stdout + stderr).not.toBe(0);
  });
});

it('refuses resetDatabases() without the option', async () => {
  const { failures } = await project(JEST_30, undefined, { fails: "it('resets', () => resetDatabases());" }).pass();

  expect(Object.values(failures)[0]).toMatch(/this project has no `databases` option.\nFix: pass \{ databases/);
});
