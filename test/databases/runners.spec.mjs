import { readFileSync } from 'node:fs';
import { startPostgres } from '../harness/servers.mjs';
import { JEST_29, JEST_30, VITEST_3, VITEST_4, VITEST_5 } from '../harness/targets.mjs';
import { ADDS_A_TEAM, POOL, during, project, sql, teams, urlOf } from './support.mjs';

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
    ['in sandboxes', { config: { pool: 'vmThreads' } }],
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

  it('prepares again in watch mode, so that a new migration counts', async () => {
    const spec = `${POOL} it('logs', () => rows('table teams').then((it) => log('columns ' + it[0].length)));`;
    const suite = project(target, teams(server.url), { a: spec });
    const read = (name) => readFileSync(suite.here.path(name), 'utf8');
    const name = `a.spec.${isJest ? 'js' : 'mjs'}`;
    await suite.watch([
      [{}, ['columns 2']],
      [{ 'teams.sql': `${read('teams.sql')} alter table teams drop name`, [name]: `${read(name)}\n` }, ['columns 1']],
    ]);
    await expect.poll(copies, { timeout: 20_000 }).toEqual([]);
  });

  it('says why the copy is empty where the global set-up migrates', async () => {
    const settings = { config: { globalSetup: './global.cjs' }, files: { 'global.cjs': 'module.exports = () => {};' } };
    const { notes } = await project(
      target,
      { DATABASE_URL: { url: server.url } },
      { fails: `${POOL} it('reads', () => rows('table teams'));` },
      settings,
    ).pass();

    expect(notes).toContainEqual(
      expect.stringMatching(/copy of DATABASE_URL starts empty.*no `prepare`.*global set-up/),
    );
  });

  it("keeps a failed file's copy until the next run, with NESTBOX_KEEP", async () => {
    const fails = `${POOL} it('fails', () => rows("update teams set name = 'left'").then(() => rows('nonsense')));`;
    const suite = project(target, teams(urlOf(server.url, { password: 's3cret' })), {
      a: ADDS,
      fails,
      y: ADDS,
      z: ADDS,
    });
    const { printed } = await suite.pass({ env: { NESTBOX_KEEP: '1' } });
    const [, url] = /DATABASE_URL as fails.spec.m?js has left it is kept until the next run: psql (\S+)/.exec(printed);

    expect(printed).not.toContain('s3cret');
    expect([await sql(url, 'select name from teams'), (await copies()).length]).toEqual([[['left']], 1]);
    await suite.pass({ args: ['z.spec'] });
  });

  it("needs no server for another project's specs", async () => {
    const options = JSON.stringify({ databases: teams(urlOf(server.url, { port: 1 })) });
    const suite = project(target, undefined, { a: ADDS, unit: "it('runs', () => {});" });
    if (!isJest) {
      suite.write({
        'vitest.config.mjs': `import { nestbox } from 'nestbox/vitest/plugin'; export default { test: { projects: [
          { plugins: [nestbox(${options})], test: { name: 'e2e', include: ['a.*'] } }, { test: { name: 'unit', include: ['unit.*'], globals: true } }] } };`,
      });
      return void (await suite.pass({ args: ['--project=unit'] }));
    }
    const e2e = `require('nestbox/jest').withNestbox({ testMatch: ['**/a.spec.js'] }, ${options})`;
    const unit = "{ displayName: 'unit', transform: {}, testMatch: ['**/unit.spec.js'] }";
    suite.write({ 'e2e.cjs': `module.exports = ${e2e};`, 'unit.cjs': `module.exports = ${unit};` });
    for (const projects of [`[${e2e}, ${unit}]`, "['<rootDir>/e2e.cjs', '<rootDir>/unit.cjs']"])
      await suite
        .write({ 'jest.config.cjs': `module.exports = { projects: ${projects} };` })
        .pass({ args: ['--selectProjects', 'unit'] });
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

describe.each([JEST_30, JEST_29])('a config of $name cannot lose the option', (target) => {
  const inline = "{ transform: {}, testMatch: ['**/a.spec.js'] }";
  const withConfig = (text) =>
    project(target, undefined, { a: ADDS }).write({
      'e2e.cjs': `module.exports = ${inline};`,
      'jest.config.cjs': `const { withNestbox } = require('nestbox/jest'); const databases = ${JSON.stringify(teams(server.url))};
        const wrapped = () => withNestbox({ transform: {} }, { databases }); module.exports = ${text};`,
    });

  it.each([
    ['{ ...wrapped(), globals: {}, setupFiles: [], setupFilesAfterEnv: [] }', []],
    [`{ ...wrapped(), projects: [${inline}] }`, []],
    ["{ ...wrapped(), projects: ['<rootDir>/e2e.cjs'] }", []],
    ['{ projects: [{ ...wrapped(), globals: {} }] }', []],
    ['wrapped()', ['--globals={}']],
  ])('as %s %s', async (text, args) => {
    await withConfig(text).pass({ args, env: { DATABASE_URL: server.url } });
  });

  it("in withNestbox()'s first argument", async () => {
    const { status, printed } = await withConfig('withNestbox({ transform: {}, databases })').run();

    expect([status, printed]).toEqual([1, expect.stringContaining("`databases` is in Jest's own config")]);
  });
});

it("refuses the option in Vitest's own config", async () => {
  const { status, printed } = await project(VITEST_4, undefined, { a: ADDS }, { config: { databases: teams() } }).run();

  expect([status, printed]).toEqual([1, expect.stringContaining("`databases` is in Vitest's own config")]);
});
