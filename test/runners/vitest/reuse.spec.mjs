// Under `reuse` a worker serves many spec files, and each of them starts as in a new one.
import { existsSync } from 'node:fs';
import { VITEST_3, VITEST_4, VITEST_4_0, VITEST_5, VITEST_NEST_11, VITEST_NEST_12 } from '../../harness/targets.mjs';
import { Suite } from '../../harness/suite.mjs';

const REUSE = { reuse: true };
const env = { NESTBOX_DEBUG: '1', GIVEN: 'yes' };
const suiteOf = (target, fixture, copies) => new Suite(target, fixture, { copies, type: 'module' });

describe.each([VITEST_4, VITEST_5])('$name', (target) => {
  it.each([
    ['forks', 1],
    ['threads', 2],
  ])('undoes what a spec file leaves behind, with the pool %s and %i workers', async (pool, workers) => {
    const suite = suiteOf(target, 'reuse', 3).configure(
      { pool, ...(workers > 1 && { sequence: { shuffle: { files: true }, seed: 1 } }) },
      REUSE,
    );
    await suite.pass({ plain: true, env, args: ['0-undone'] });
    expect((await suite.pass({ workers, env, args: ['undone'] })).notes).toEqual([]);
    expect(suite.workers).toHaveLength(workers);
  });

  it.each(['forks', 'threads'])('retires one of the %s that it cannot clean', async (pool) => {
    const suite = suiteOf(target, 'reuse').configure({ pool }, { reuse: { fresh: ['stateful'] } });
    const { notes, tests } = await suite.pass({ args: ['lasting'] });
    expect(notes).toEqual([expect.stringContaining(`reuse gained little: ${tests.length - 1} spec files`)]);
    expect(suite.workers).toHaveLength(tests.length);
  });

  it('watches a worker only if another spec file may get it', async () => {
    const spec =
      "it('leaves a server', () => void process.getBuiltinModule('node:net').createServer().listen(0, '127.0.0.1'));";
    const suite = suiteOf(target, []).configure({}, REUSE).write({ 'a.spec.js': spec, 'b.spec.js': spec });
    const notesOf = async (settings) => (await suite.pass({ env, ...settings })).notes;

    expect(await notesOf({ args: ['a.spec'] })).toEqual([]);
    expect(await notesOf({ workers: 2 })).toEqual([]);
    expect(await notesOf({ workers: 1 })).toEqual([expect.stringContaining('a.spec.js is the last in its worker')]);
  });

  it('keeps failures, and says how to turn it off', async () => {
    const suite = suiteOf(target, 'failures', 2).configure({}, REUSE);
    expect((await suite.pass()).notes).toEqual([expect.stringMatching(/reuse.*NESTBOX_FAST=0/)]);
    expect((await suite.pass({ args: ['a-passes'], env: { STRAY: '1' }, status: 1 })).printed).toContain(
      '2 unhandled errors',
    );
  });

  describe.each(['v8', 'istanbul'])('%s coverage', (provider) => {
    it.each([
      ['forks', 1],
      ['threads', 2],
    ])('has the counts of the plain run, with the pool %s and %i workers', async (pool, workers) => {
      const coverage = { provider, reporter: [], include: ['pool.js', 'sign.js', 'unloaded.js'] };
      const suite = suiteOf(target, 'covered', 2).configure({ pool, coverage }, REUSE);
      const { ours } = await suite.compare({ workers, args: ['--coverage'], env });
      expect([ours.coverage['sign.js'].f, ours.coverage['unloaded.js'].f]).toEqual([{ 0: 6 }, { 0: 0 }]);
      expect(suite.workers).toHaveLength(workers);
    });
  });

  it('reaches a project that does not extend the root config', async () => {
    const suite = suiteOf(target, 'builder', 3).configure(
      { projects: [{ test: { name: 'own', globals: true } }] },
      { ...REUSE, warnings: 'error' },
    );
    await suite.pass({ args: ['options', 'partial'] });
    expect(suite.workers).toHaveLength(1);
  });

  it('is tried by compare --fast with isolation on, which leaves no cache behind', async () => {
    const cache = { fsModuleCache: true, fsModuleCachePath: 'own-cache' };
    const suite = suiteOf(target, 'builder', 3).configure(
      { isolate: false, ...(target === VITEST_5 ? cache : { experimental: cache }) },
      { warnings: 'error' },
    );
    const { status, stdout } = await suite.command('compare', '--fast', 'vitest', '--maxWorkers=1', 'options');
    expect([status, stdout]).toEqual([0, expect.stringMatching(/reuse: true[^]*isolate: true/)]);
    expect(existsSync(suite.here.path('own-cache'))).toBe(false);
  });

  it('sees edits in watch mode', async () => {
    const step = (word) => [{ 'word.mjs': `export const word = '${word}';` }, Array(3).fill(`${word} undefined`)];
    const suite = suiteOf(target, 'watch', 3).configure({ include: ['*vitest.spec.mjs'] }, REUSE);
    await suite.watch([[{}, step('old')[1]], step('new'), step('newer')], ['--maxWorkers=2']);
  });

  it('keeps the heap level', async () => {
    const suite = suiteOf(target, 'builder', 40).configure({ execArgv: ['--expose-gc'] }, REUSE);
    await suite.pass({ args: ['ballast'] });
    const [heaps] = suite.workers;
    expect((heaps[39] - heaps[9]) / 30).toBeLessThan(300_000);
  });
});

it.each([
  [VITEST_NEST_12, 'forks'],
  [VITEST_NEST_11, 'threads'],
])('resets the registries of libraries: $name', async (target, pool) => {
  const suite = suiteOf(target, 'registries', 2).configure({ pool }, REUSE);
  expect((await suite.pass({ env })).notes).toEqual([]);
  expect(suite.workers).toHaveLength(1);
});

it('replaces the worker after nestjs-pino', async () => {
  const suite = suiteOf(VITEST_4, 'pino', 2).configure({}, REUSE);
  expect((await suite.pass({ env })).notes).toEqual([expect.stringContaining('nestjs-pino has to be')]);
  expect(suite.workers).toHaveLength(2);
});

it('puts back the settings of zod 4 and yup', async () => {
  const suite = suiteOf({ ...VITEST_4, lab: 'settings' }, 'settings', 2).configure({}, REUSE);
  expect((await suite.pass({ env, args: ['undone'] })).notes).toEqual([]);
  expect(suite.workers).toHaveLength(1);
});

it.each([
  ['zod-3', 'bundled'],
  ['settings', 'lasting'],
])('replaces the worker after a setting that it cannot put back: %s', async (lab, specs) => {
  const suite = suiteOf({ ...VITEST_4, lab }, 'settings', 2).configure({}, REUSE);
  const { notes, tests } = await suite.pass({ env, args: [specs] });
  // No file follows the last, so its worker is not watched.
  expect(notes.filter((note) => note.includes('a setting of'))).toHaveLength(tests.length - 1);
});

it("keeps the signal of a worker that has died in Vitest's error", async () => {
  const suite = suiteOf(VITEST_5, [], 1).configure({}, REUSE);
  suite.write({ 'a.spec.js': "it('dies', () => process.kill(process.pid, 'SIGKILL'));" });
  expect(await suite.run()).toMatchObject({ status: 1, printed: expect.stringContaining('with signal SIGKILL') });
});

it.each([
  ['it needs the pool forks or threads, not vmThreads', VITEST_4, { pool: 'vmThreads' }],
  ['the config has `isolate: false`', VITEST_5, { isolate: false }],
  ['it needs Vitest 4.1 or 5', VITEST_3, {}],
  ['it needs Vitest 4.1 or 5', VITEST_4_0, {}],
])('says once that it is off: %s', async (reason, target, config) => {
  const { notes } = await suiteOf(target, 'failures', 2)
    .configure(config, REUSE)
    .pass({ args: ['a-passes'] });
  expect(notes).toEqual([expect.stringContaining(`nestbox: reuse is off in this run: ${reason}`)]);
});

it('has compare --fast say that it was off, and not recommend it', async () => {
  const { status, stdout } = await suiteOf(VITEST_3, 'builder')
    .configure({}, { warnings: 'error' })
    .command('compare', '--fast', 'vitest', 'options');
  expect([status, stdout]).toEqual([0, expect.stringContaining('reuse is off')]);
  expect(stdout).not.toContain('reuse: true');
});
