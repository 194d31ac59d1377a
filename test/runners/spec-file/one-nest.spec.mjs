// Set-ups in which a late `require` would give a second copy of Nest, or a spec's mock of one of its parts.
import { EVERY_JEST, JESTS, JEST_NEST_12, VITEST_NEST_12 } from '../../harness/targets.mjs';
import { Suite } from '../../harness/suite.mjs';

const MAPPER = { moduleNameMapper: { 'src/(.*)': '<rootDir>/src/$1' } };

it.each([...EVERY_JEST, JEST_NEST_12[0]])('$name: isolateModules, resetModules and fake timers', async (target) => {
  const suite = new Suite(target, 'one-nest');
  await suite.pass({ args: ['own/'] });
  await suite.configure({ resetModules: true, setupFiles: ['./setup.js'] }).pass({ args: ['at-the-top'] });
});

it.each(JESTS)("$name: a spec's mocks do not reach nestbox", async (target) => {
  await new Suite(target, 'one-nest').configure(MAPPER).compare({ args: ['mocks/'] });
});

it('Jest 30, Node 24: resetModules where Jest itself requires Nest 12', async () => {
  const suite = new Suite(JEST_NEST_12[2], 'one-nest', { nodeFlags: ['--experimental-vm-modules'] });
  await suite.configure(MAPPER).compare({ args: ['mocks/reset'] });
});

it.each([JEST_NEST_12[0], JEST_NEST_12[2]])('$name: resetModules in an ES module', async (target) => {
  const suite = new Suite(target, 'one-nest', { nodeFlags: ['--experimental-vm-modules'] });
  await suite.configure({ testMatch: ['**/jest-esm.spec.mjs'] }).compare();
});

it.each([{ server: { deps: { inline: ['@nestjs'] } } }, { pool: 'vmThreads' }, { pool: 'vmForks' }])(
  'Vitest with %j',
  async (config) => {
    await new Suite(VITEST_NEST_12, 'one-nest').configure(config).pass({ args: ['vitest.spec'] });
  },
);
