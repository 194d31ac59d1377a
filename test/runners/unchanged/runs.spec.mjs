// What a run reports when files are skipped, and what makes all of them run.
import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';
import { onTestFinished, vi } from 'vitest';
import { bin } from '../../harness/project.mjs';
import { JEST_29, JEST_30, VITEST_3, VITEST_4, VITEST_5 } from '../../harness/targets.mjs';
import { BOTH, PRICES, REUSING, SAME_TEA, SHOP, Skipping, TARGETS, spec } from './support.mjs';

const RECORDS = 'node_modules/.cache/nestbox/unchanged';
const ONE_OF_EACH = [JEST_30, VITEST_4];
const FS = "import fs from 'node:fs';";

const recordsOf = ({ here }) => fs.readdirSync(here.path(RECORDS)).map((name) => here.path(RECORDS, name));
const readJson = ({ here }, name) => JSON.parse(fs.readFileSync(here.path(name), 'utf8'));

/** A second checkout, with the records of the first. */
function restored(suite, files, config) {
  const other = new Skipping(suite.target, files, config);
  fs.cpSync(suite.here.path(RECORDS), other.here.path(RECORDS), { recursive: true });
  fs.rmSync(suite.here.directory, { recursive: true });
  return other;
}

const withCoverage = (provider) => ({
  jest: {
    collectCoverage: true,
    coverageProvider: provider === 'v8' ? 'v8' : 'babel',
    collectCoverageFrom: ['prices.ts', 'unused.ts'],
    coverageReporters: ['json'],
  },
  vitest: { coverage: { enabled: true, provider, include: ['prices.ts', 'unused.ts'], reporter: ['json'] } },
});

it.each([...TARGETS, REUSING].flatMap((it) => ['istanbul', 'v8'].map((provider) => ({ ...it, provider }))))(
  "$name gives a full run's coverage by $provider, from the records of another checkout",
  async ({ provider, ...target }) => {
    const files = { ...SHOP, 'unused.ts': 'export const unused = () => 1;' };
    const config = withCoverage(provider)[target.runner];
    const first = new Skipping(target, files, config);
    const coverageOf = (suite) =>
      JSON.stringify(readJson(suite, 'coverage/coverage-final.json')).replaceAll(suite.here.directory, '');
    const counts = (suite) =>
      Object.entries(JSON.parse(coverageOf(suite)))
        .map(([path, { s, f, b, statementMap }]) => [path, s, f, b, statementMap])
        .sort();
    const { tests } = await first.expectToRun(BOTH);
    const expected = counts(first);
    expect(expected).toHaveLength(2);

    const suite = restored(first, { ...files, 'tea.spec.ts': `${files['tea.spec.ts']}// edited` }, config);
    expect((await suite.expectToRun(['tea'])).tests).toEqual(tests);
    expect(counts(suite)).toEqual(expected);
    await suite.change(SAME_TEA).expectToRun(BOTH);
  },
);

it.each(TARGETS)('$name reports skipped files and their snapshots as a full run does', async (target) => {
  const nested = `describe('outer', () => { describe('inner', () => { it.each([1, 2])('%i', (it) => { expect(it).toMatchSnapshot(); }); }); });`;
  const suite = new Skipping(target, { ...SHOP, ...spec('shot', nested, '') });
  const isJest = target.runner === 'jest';
  const settings = { env: { CI: '' }, workers: 2, args: isJest ? ['--ci=false'] : ['--update=new'] };
  const TIMES = /^(duration|(start|end)(Time|At)|perfStats|memoryUsage)$/;
  const report = () => {
    const { testResults, ...totals } = JSON.parse(
      JSON.stringify(readJson(suite, 'report.json'), (key, it) => (TIMES.test(key) ? undefined : it)),
    );
    return [totals, testResults.sort((one, other) => one.name.localeCompare(other.name))];
  };
  await suite.expectToRun([...BOTH, 'shot'].sort(), settings);
  await suite.expectToRun(['shot'], settings);
  const { notes } = await suite.expectToRun([], settings);
  const skipped = report();
  await suite.run({ ...settings, plain: true });
  expect(skipped).toEqual(report());
  expect(notes).toEqual(['nestbox: 3 of 3 spec files unchanged.']);

  const path = '__snapshots__/shot.spec.ts.snap';
  suite.change({ [path]: fs.readFileSync(suite.here.path(path), 'utf8').replace('`2`', '`3`') });
  expect(await suite.run(settings)).toMatchObject({ ran: ['shot'], failed: ['shot'], status: 1 });
});

describe.each(ONE_OF_EACH)('$name', (target) => {
  const isJest = target.runner === 'jest';

  it('runs everything after a change that all spec files depend on', async () => {
    const config = { [isJest ? 'setupFilesAfterEnv' : 'setupFiles']: ['./setup.ts'] };
    const suite = new Skipping(target, { ...SHOP, 'setup.ts': 'globalThis.a = 1;' }, config);
    await suite.expectToRun(BOTH);
    await suite.change({ 'setup.ts': 'globalThis.a = 2;' }).expectToRun(BOTH);
    await suite.set({ ...config, testTimeout: 50_000 }).expectToRun(BOTH);
    await suite.change({ 'tsconfig.json': '{}' }).expectToRun(BOTH);
    await suite.change({ '__mocks__/mailer.ts': '' }).expectToRun(BOTH);
    fs.symlinkSync('prices.ts', suite.here.path('link.ts'));
    await suite.expectToRun(BOTH);
    await suite.expectToRun(BOTH, { args: ['--no-cache'] });
    await suite.change({ 'other.ts': '', 'package-lock.json': '{}' }).expectToRun([]);
    await suite.expectToRun(BOTH, { env: { TZ: 'Asia/Tokyo' } });
  });

  it('does not record a part of a file, and uses no record that is damaged or a day old', async () => {
    const suite = new Skipping(target, {
      ...SHOP,
      'later.cjs': 'const { now } = Date; Date.now = () => now() + 864e5;',
    });
    await suite.expectToRun(['tea'], { args: ['-t', 'tea'] });
    await suite.expectToRun(BOTH);
    for (const path of recordsOf(suite)) fs.truncateSync(path, fs.statSync(path).size - 8);
    await suite.expectToRun(BOTH);
    suite.nodeFlags = ['--require', suite.here.path('later.cjs')];
    const { notes } = await suite.expectToRun(BOTH);
    expect(notes).toContain('nestbox: tea.spec.ts runs: its record is over a day old.');
    fs.rmSync(suite.here.path(RECORDS), { recursive: true });
    suite.nodeFlags = [];
    await suite.change({ [RECORDS]: 'Nothing can be written here.' }).expectToRun(BOTH);
  });

  it("passes over the variables of ignoreEnv, and writes no variable's value", async () => {
    const files = {
      ...spec('all', '', 'console.log({ ...process.env }.TOKEN);'),
      ...spec('title', 'it(process.env.TOKEN, () => {});', ''),
    };
    const suite = new Skipping(target, files, {}, { skipUnchanged: { ignoreEnv: ['BUILD_*'] } });
    const TOKEN = 'not-to-be-written';
    await suite.expectToRun(['all', 'title'], { env: { TOKEN, BUILD_STEP: '1' } });
    await suite.expectToRun(['title'], { env: { TOKEN, BUILD_STEP: '2', BUILD_TRY: '1' } });
    const texts = recordsOf(suite).map((path) => gunzipSync(fs.readFileSync(path)));
    expect(texts.join()).toContain('env:TOKEN');
    expect(texts.join()).not.toContain(TOKEN);
  });

  it("skips a file that has read a variable whose value is a part of the file's path", async () => {
    const [text] = Object.values(spec('orders', '', "expect(process.env.PROJECT).toBe('orders-api');"));
    const suite = new Skipping(target, { 'apps/orders-api/orders.spec.ts': text });
    await suite.expectToRun(['orders'], { env: { PROJECT: 'orders-api' } });
    await suite.expectToRun([], { env: { PROJECT: 'orders-api' } });
  });

  it('runs a file whose input another spec file has just changed', async () => {
    const suite = new Skipping(target, {
      'menu.txt': 'tea',
      ...spec('reader', FS, "expect(fs.readFileSync('menu.txt', 'utf8')).toBe('tea');"),
    });
    await suite.expectToRun(['reader']);
    suite.change(spec('writer', FS, "fs.writeFileSync('menu.txt', 'pot');"));
    expect(await suite.run()).toMatchObject({ ran: ['reader', 'writer'], failed: ['reader'], status: 1 });
  });

  it('runs a file whose dependency another spec file has just changed', async () => {
    const suite = new Skipping(target, {
      'node_modules/menu/index.js': "exports.drink = 'tea';",
      ...spec('reader', "// @ts-ignore\nimport { drink } from 'menu';", "expect(drink).toBe('tea');"),
    });
    await suite.expectToRun(['reader']);
    suite.change(spec('writer', FS, `fs.writeFileSync('node_modules/menu/index.js', "exports.drink = 'pot';");`));
    expect(await suite.run()).toMatchObject({ ran: ['reader', 'writer'], failed: ['reader'], status: 1 });
  });

  it('sees a change to an old file that has kept its size and its time of modification', async () => {
    const names = ['menu.txt', 'node_modules/menu/index.js'];
    const files = (dish) => ({ [names[0]]: dish, [names[1]]: `exports.dish = '${dish}';` });
    const suite = new Skipping(target, {
      ...files('tea'),
      ...spec('reader', FS, "expect(fs.readFileSync('menu.txt', 'utf8')).toBe('tea');"),
      ...spec('importer', "import { dish } from 'menu';", "expect(dish).toBe('tea');"),
    });
    // The hash of a file is kept only when the file is two seconds old.
    const age = async () => {
      for (const name of names) fs.utimesSync(suite.here.path(name), 1, 1);
      await sleep(2100);
    };
    await age();
    await suite.expectToRun(['importer', 'reader']);
    await suite.expectToRun([]);
    suite.change(files('pot'));
    await age();
    expect(await suite.run()).toMatchObject({ failed: ['importer', 'reader'], status: 1 });
  });

  it('sees what a global setup hands to the spec files', async () => {
    const setup = (zone) => ({ 'setup.cjs': `module.exports = () => { process.env.ZONE = '${zone}'; };` });
    const files = { ...SHOP, ...setup('north'), ...spec('zone', '', "expect(process.env.ZONE).toBe('north');") };
    const suite = new Skipping(target, files, { globalSetup: './setup.cjs' });
    await suite.expectToRun([...BOTH, 'zone']);
    expect(await suite.change(setup('south')).run()).toMatchObject({ failed: ['zone'], status: 1 });
  });

  it("always runs a file that uses another's server, also through a connection that is already open", async () => {
    const server = createServer((_, response) => response.end()).listen(0, '127.0.0.1');
    onTestFinished(() => server.close());
    await once(server, 'listening');
    const asks = `await (await fetch('http://127.0.0.1:${server.address().port}')).text();`;
    const suite = new Skipping(target, { ...spec('first', '', asks), ...spec('second', '', asks) });
    await suite.expectToRun(['first', 'second']);
    await suite.expectToRun(['first', 'second']);
  });

  it('runs only the callers of an edited method in watch mode', async () => {
    const logs = (name) =>
      spec(
        name,
        "import { Prices } from './prices';",
        `process.stderr.write('GOT:${name}' + new Prices().${name}() + '\\n');`,
      );
    const suite = new Skipping(target, { 'prices.ts': PRICES, ...logs('tea'), ...logs('pot') });
    await suite.run();
    const args = [bin(suite.here, target.runner), isJest ? '--watchAll' : '--watch'];
    const { child, output, ended } = suite.here.start(suite.node, args);
    const printed = () => output.stdout + output.stderr;
    const until = (runs) =>
      vi.waitFor(
        () => expect(printed().split(/Ran all test suites|Waiting for file/), printed()).toHaveLength(runs + 1),
        { timeout: 90_000, interval: 100 },
      );
    try {
      await until(1);
      // The watcher may not be ready for the first change.
      const edit = setInterval(
        () => printed().includes('GOT:tea5') || suite.change({ 'prices.ts': PRICES.replace('4 +', '5 +') }),
        3000,
      );
      await vi
        .waitFor(() => expect(printed()).toContain('1 of 2 spec files unchanged'), { timeout: 90_000, interval: 100 })
        .finally(() => clearInterval(edit));
      expect(
        printed()
          .match(/GOT:\w+/g)
          .sort(),
      ).toEqual(['GOT:tea5']);
    } finally {
      child.kill();
      await ended;
    }
  });
});

it.each([JEST_30, REUSING])('$name runs each user of a changed file of a dependency, and then none', async (target) => {
  const uses = (name) => spec(name, "import { dish } from 'menu';", "expect(dish).toBe('tea');");
  const dish = (text) => ({ 'node_modules/menu/dish.js': `module.exports = ${text};` });
  const main = { 'node_modules/menu/index.js': "exports.dish = require('./dish');" };
  const suite = new Skipping(target, { ...main, ...dish("'tea'"), ...uses('first'), ...uses('second') });
  await suite.expectToRun(['first', 'second']);
  await suite.change({ 'first.spec.ts': `${uses('first')['first.spec.ts']}// edited` }).expectToRun(['first']);
  await suite.expectToRun([]);
  await suite.change(dish("'t' + 'ea'")).expectToRun(['first', 'second']);
  await suite.expectToRun([]);
});

it.each(TARGETS)('$name keeps shards and projects apart', async (target) => {
  const isJest = target.runner === 'jest';
  const files = { ...SHOP, ...spec('zone', '', "expect(process.env.ZONE).toBe('north');") };
  const setup = (zone) => `process.env.ZONE = '${zone}';`;
  const suite = new Skipping(target, { ...files, 'a.cjs': setup('north'), 'b.cjs': setup('north') });
  const { transform } = isJest ? suite.here.require('./jest.config.cjs') : {};
  const project = (name) =>
    isJest
      ? { displayName: name, transform, setupFiles: [`./${name}.cjs`] }
      : { test: { name, globals: true, setupFiles: [`./${name}.cjs`] } };
  suite.set({ projects: ['a', 'b'].map(project), ...(isJest ? { testSequencer: undefined } : { sequence: {} }) });
  const first = await suite.run({ args: ['--shard=1/2'] });
  const again = await suite.expectToRun([], { args: ['--shard=1/2'] });
  expect([first.tests.length, again.tests]).toEqual([3, first.tests]);
  expect((await suite.run()).notes).toContain('nestbox: 3 of 6 spec files unchanged.');
  const { tests, notes } = await suite.change({ 'b.cjs': setup('south') }).run();
  expect(tests.filter((it) => it.includes('zone'))).toEqual(['failed zone.spec.ts: zone', 'passed zone.spec.ts: zone']);
  expect(notes).toContain('nestbox: 3 of 6 spec files unchanged.');
});

it.each([JEST_30, JEST_29])("$name depends on Jest's own modules in the sandbox", async (target) => {
  const suite = new Skipping(target, SHOP);
  await suite.expectToRun(BOTH);
  const texts = recordsOf(suite).map((path) => gunzipSync(fs.readFileSync(path)));
  expect(texts.join()).toMatch(/package:[^"]*node_modules\/jest-each\\nbuild/);
});

it("prints a transform's warning about an edited file, on Jest with a global setup and workers", async () => {
  const suite = new Skipping(JEST_30, {
    'setup.cjs': 'module.exports = () => {};',
    'warns.cjs': `exports.process = (code) => { if (code.includes('odd')) console.warn('This is odd.'); return { code }; };
      exports.getCacheKey = (code) => require('crypto').hash('md5', code);`,
    'word.js': 'exports.word = 1;',
    'word.spec.js': "it('has one', () => expect(require('./word').word).toBeTruthy());",
  });
  // The limit has Jest use workers even for one file.
  suite.set({ globalSetup: './setup.cjs', transform: { 'word\\.js$': './warns.cjs' }, workerIdleMemoryLimit: '8GB' });
  await suite.pass({ workers: 2 });

  const { printed } = await suite.change({ 'word.js': "exports.word = 'odd';" }).pass({ workers: 2 });

  expect(printed).toContain('This is odd.');
});

it('follows the functions of ES modules on Jest', async () => {
  const files = Object.entries(SHOP).map(([name, text]) => [
    name.replace(/ts$/, 'mjs'),
    text.replace("'./prices'", "'./prices.mjs'"),
  ]);
  const suite = new Skipping(JEST_30, Object.fromEntries(files), { transform: {} });
  suite.nodeFlags = ['--experimental-vm-modules'];
  await suite.expectToRun(BOTH);
  await suite.change({ 'prices.mjs': SAME_TEA['prices.ts'] }).expectToRun(['tea']);
});

it.each([VITEST_4, VITEST_5])(
  '$name sees what Vite puts into a module, and an error outside any test',
  async (target) => {
    const suite = new Skipping(target, {
      'menu.txt': 'tea',
      'pages/a.ts': '',
      ...spec('raw', "import menu from './menu.txt?raw';", "expect(menu).toBe('tea');"),
      ...spec('glob', '', "expect(Object.keys(import.meta.glob('./pages/*.ts'))).toHaveLength(1);"),
      ...spec('stray', '', "Promise.reject(new Error('stray')); await new Promise((done) => setTimeout(done, 10));"),
    });
    await suite.run();
    expect(await suite.run()).toMatchObject({ ran: ['stray'], failed: [], status: 1 });
    expect((await suite.change({ 'menu.txt': 'pot', 'pages/b.ts': '' }).run()).failed).toEqual(['glob', 'raw']);
  },
);

it.each([
  [JEST_30, {}, { runtime: false }, "it needs nestbox's runtime"],
  [VITEST_4, { isolate: false }, {}, 'under `isolate: false`'],
  [VITEST_4, { pool: 'vmThreads' }, {}, 'it needs the pool forks or threads'],
  [VITEST_3, {}, {}, 'it needs Vitest 4.1 or 5'],
])('says why it skips nothing: %$', async (target, config, options, reason) => {
  const suite = new Skipping(target, SHOP, config, options);
  await suite.expectToRun(BOTH);
  const { notes } = await suite.expectToRun(BOTH);
  expect(notes).toEqual([expect.stringContaining(`skipUnchanged is off in this run: ${reason}`)]);
});
