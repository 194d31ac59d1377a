import { readdirSync } from 'node:fs';
import { EVERY_JEST, JEST_29, JEST_30, JEST_NEST_12, JEST_ON_24 } from '../../harness/targets.mjs';
import { Suite } from '../../harness/suite.mjs';

const FLAG = ['--experimental-vm-modules'];

// Jest 29.0 does not know a package's `imports`.
it.each(EVERY_JEST.filter(({ lab }) => lab !== 'jest-29.0'))(
  '$name requires an ES module as Node does, anew for each spec file',
  async (target) => {
    const suite = new Suite(target, 'es-modules', { copies: 2 });
    const onNode = (await suite.here.run(target.node, ['observe.js'])).trim();
    expect(await suite.pass()).toMatchObject({ log: [onNode, onNode], notes: [] });
  },
);

it.each([JEST_30, JEST_29])('$name does so too where --experimental-vm-modules is not enough', async (target) => {
  await new Suite(target, 'es-modules', { nodeFlags: FLAG }).pass();
});

describe.each([JEST_30, JEST_29, JEST_ON_24])('$name', (target) => {
  it('runs import() with no flag as Node does', async () => {
    const suite = new Suite(target, 'import-calls', { copies: 2 });
    const onNode = (await suite.here.run(target.node, ['observe.js'])).trim();
    expect(await suite.pass()).toMatchObject({ log: [onNode, onNode], notes: [] });
  });

  it.each(['babel', 'v8'])(
    'counts %s coverage around import() as Jest does with the flag',
    async (coverageProvider) => {
      const config = { coverageProvider, collectCoverageFrom: ['lazy.js'], coverageReporters: ['none'] };
      const args = ['--coverage', 'covered'];
      const suite = (nodeFlags) => new Suite(target, 'import-calls', { copies: 2, nodeFlags }).configure(config);
      const { coverage } = await suite([]).pass({ args });
      expect(Object.keys(coverage)).toEqual(['lazy.js']);
      expect(coverage).toEqual((await suite(FLAG).pass({ args, plain: true })).coverage);
    },
  );
});

it('takes compiled code from the disk cache only while the file is the same', async () => {
  const suite = new Suite(JEST_30, 'es-modules');
  const observe = async () => (await suite.pass({ args: ['observe'] })).log[0];
  const first = await observe();
  expect(await observe()).toBe(first);
  suite.write({ 'node_modules/sided/index.mjs': "export const sugar = 'honey';" });
  expect(await observe()).toContain('tea with honey');
});

it.each([
  [
    "the project's transform compiles",
    JEST_30,
    [],
    { transform: { '\\.m?js$': ['@swc/jest', { swcrc: false }] }, transformIgnorePatterns: [] },
  ],
  ['Jest can load', JEST_ON_24, FLAG, {}],
])('leaves alone a module that %s', async (_, target, nodeFlags, config) => {
  const suite = new Suite(target, 'es-modules', { nodeFlags }).configure(config);
  await suite
    .write({ 'a.spec.js': "it('loads', () => expect(require('tea/pot').brew()).toBe('tea'));" })
    .compare({ args: ['a.spec'] });
  expect(readdirSync(suite.here.path('../cache'))).not.toContain('nestbox-rewrite');
});

it.each(JEST_NEST_12)('$name runs with no flag, and is quiet', async (target) => {
  const { printed } = await new Suite(target, 'nest-12', { copies: 2 })
    .configure({ testMatch: ['**/*.spec.js'] })
    .pass();
  expect(printed).not.toMatch(/\[Nest]|^nestbox/m);
});

it('lets a CommonJS library require Nest 12 in a spec that is an ES module', async () => {
  await new Suite(JEST_NEST_12[2], 'nest-12', { nodeFlags: FLAG }).configure({ testMatch: ['**/*.spec.mjs'] }).pass();
});

it('has compare explain a suite that runs only with nestbox', async () => {
  const { status, stderr } = await new Suite(JEST_NEST_12[0], 'nest-12').command('compare', 'jest', 'only-builder');
  expect([status, stderr]).toEqual([
    2,
    expect.stringMatching(/require an ES module.*With nestbox 1 of them load: 1 tests? passed/),
  ]);
});
