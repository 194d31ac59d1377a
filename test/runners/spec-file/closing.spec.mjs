// Closing what a spec left open runs code that the spec never ran. None of it may reach the result of the run.
import { readFileSync } from 'node:fs';
import { EVERY_JEST, JESTS, JEST_29, VITESTS, VITEST_4 } from '../../harness/targets.mjs';
import { Suite } from '../../harness/suite.mjs';

const SWC = { '\\.js$': ['@swc/jest', { swcrc: false }] };

describe.each([...JESTS, ...VITESTS])('$name', (target) => {
  it('runs no hook if the spec file leaves nothing open', async () => {
    const { ours } = await new Suite(target, 'closing').compare({ args: ['nothing-open', 'z-waits'] });
    expect(ours.log).toEqual([]);
  });

  it('keeps what a closing hook does from the run', async () => {
    const { ours } = await new Suite(target, 'closing').compare({ args: ['misdeeds', 'z-waits'] });
    expect(new Set(ours.log).size).toBe(12);
    expect(ours.log).not.toContain('unstarted');
    expect(ours.printed).not.toContain('NOISE');
  });

  const isJest = target.runner === 'jest';
  it.each(['v8', isJest ? 'babel' : 'istanbul'])('keeps closing hooks out of %s coverage', async (provider) => {
    const suite = new Suite(target, 'covered', { copies: 2, type: isJest ? 'commonjs' : 'module' }).configure(
      isJest
        ? { transform: SWC, coverageProvider: provider, coverageReporters: ['none'], collectCoverageFrom: ['pool.js'] }
        : { coverage: { provider, reporter: [], include: ['pool.js'] } },
    );
    const { ours } = await suite.compare({ args: ['--coverage', 'pool'] });
    expect(Object.values(ours.coverage['pool.js'].f).slice(-2)).toEqual([2, 0]);
    expect(readFileSync(suite.here.path('closed.txt'), 'utf8')).toBe('xx');
  });
});

it.each([...EVERY_JEST, ...VITESTS])('$name exits, and each spec file finds the port free', async (target) => {
  const { notes, log } = await new Suite(target, 'never-exits').configure({}, { warnings: 'error' }).pass();
  expect(log).toEqual(['afterAll', 'ticker', 'afterAll', 'ticker', 'poller']);
  expect(notes.map((note) => note.replace(/CLOSE_FAILED .*d\.spec\.js left a module open.*it, /, '')).sort()).toEqual([
    'nestbox: Faulty.onModuleDestroy() threw: no client',
    'nestbox: Stuck.onModuleDestroy() did not finish within 2 seconds.',
  ]);
});

describe("a spec's own late fault, while a module is closing", () => {
  const FAULTS = [
    'a log after an await',
    'a log after a hash',
    'a rejection',
    'an error in a timer',
    'a require',
    'a rejection after a reply',
  ];
  const statuses = async (target, FAULT) => {
    const suite = new Suite(target, 'closing');
    const run = async (plain) => (await suite.run({ args: ['late-fault'], env: { FAULT }, plain })).status;
    return [await run(true), await run(false)];
  };

  describe.each(JESTS)('$name', (target) => {
    it.each(FAULTS)('%s fails the run', async (fault) => expect(await statuses(target, fault)).toEqual([1, 1]));
  });

  it('is not seen by Vitest, which has stopped a plain worker by then', async () => {
    expect(await statuses(VITEST_4, 'an error in a timer')).toEqual([0, 0]);
  });
});

it('closes modules in an environment that keeps one context', async () => {
  const suite = new Suite(JEST_29, 'closing', { copies: 3 }).configure({
    testEnvironment: 'jest-environment-node-single-context',
  });
  expect((await suite.compare({ args: ['quiet'] })).ours.log).toEqual(['closed', 'closed', 'closed']);
});
