// Specs that pass on Jest's own runtime must pass on nestbox's, and those that fail must fail in the same words.
import { symlinkSync } from 'node:fs';
import { EVERY_JEST, JESTS, JEST_30, JEST_ON_24 } from '../../harness/targets.mjs';
import { Suite } from '../../harness/suite.mjs';

const CONFIG = {
  testMatch: ['**/specs/*.js'],
  transform: { '\\.js$': ['@swc/jest', { swcrc: false }] },
  transformIgnorePatterns: ['/node_modules/(?!modern/)'],
  moduleNameMapper: { '^old-name$': 'new-name' },
};

it.each(EVERY_JEST)('$name: mocks, module registries, jsdom and stack traces', async (target) => {
  const suite = new Suite(target, 'jest-runtime', { copies: 3 }).configure(CONFIG);
  // Jest 29.0 keeps ten frames, and those of a failed `require` are nearly all the runtime's.
  const isOwn = (line, text) => line.includes(`${suite.here.directory}/`) && !text.includes('Cannot find module');
  const ownLines = ({ failures }) =>
    Object.keys(failures)
      .sort()
      .map((key) => failures[key].split('\n').filter((line) => !/^\s+at /.test(line) || isOwn(line, failures[key])));
  const { plain, ours } = await suite.compare();
  expect(ownLines(ours)).toEqual(ownLines(plain));
  const fromBytecode = await suite.pass();
  expect(ownLines(fromBytecode)).toEqual(ownLines(plain));
});

describe.each(JESTS)('$name', (target) => {
  it('keeps no mock and no export condition for the next spec file', async () => {
    const { plain, ours } = await new Suite(target, 'jest-cache', { copies: 2 }).compare();
    expect(ours.log).toEqual(plain.log);
  });

  it.each(['babel', 'v8'])('counts %s coverage as Jest does', async (coverageProvider) => {
    const config = { ...CONFIG, coverageProvider, collectCoverageFrom: ['src/*.js'], coverageReporters: ['none'] };
    const { ours } = await new Suite(target, 'jest-runtime', { copies: 3 })
      .configure(config)
      .compare({ args: ['--coverage', 'coverage.spec'] });
    expect(Object.keys(ours.coverage)).toEqual(['src/sign.js']);
  });

  it('keeps apart projects that map one name to different files', async () => {
    const projects = [
      { ...CONFIG, testMatch: ['**/specs/*manual*'] },
      { ...CONFIG, testMatch: ['**/others/*'], moduleNameMapper: { '^old-name$': '<rootDir>/other.js' } },
    ];
    await new Suite(target, 'jest-runtime', { copies: 3 }).configure({ projects }).compare();
  });

  it('runs ES modules and import() under --experimental-vm-modules', async () => {
    const suite = new Suite(target, 'jest-runtime', { copies: 3, nodeFlags: ['--experimental-vm-modules'] });
    await suite.configure({ testMatch: ['**/specs/*{fresh,native}*'] }).compare();
  });

  it('sees edits in watch mode, also in a linked package and inside a dependency', async () => {
    const suite = new Suite(target, 'watch', { copies: 3 }).configure({ testMatch: ['**/*jest.spec.js'] });
    symlinkSync(suite.here.path('linked'), suite.here.path('node_modules/linked'), 'junction');
    const edit = "exports.word = 'new';";
    const steps = [
      [{}, 'old,old,old'],
      // Jest does not watch node_modules, so the second edit starts this run.
      [{ 'node_modules/outer/inner.js': edit, 'other.js': '' }, 'old,old,new'],
      [{ 'linked/index.js': edit }, 'old,new,new'],
      [{ 'word.js': edit }, 'new,new,new'],
    ];
    await suite.watch(
      steps.map(([files, line]) => [files, Array(3).fill(line)]),
      ['--runInBand'],
    );
  });
});

it('leaves a runtime that it does not know unpatched, with a note', async () => {
  const { here } = new Suite(JEST_30, 'unknown-jest');
  expect(await here.run(process.execPath, ['runner.js'], {}, 'stderr')).toMatch(
    /^nestbox: Jest 30.99.0 is not one .*--experimental-vm-modules\.\n7\n7\n$/,
  );
});

// V8 names its flags differently from one release to the next, and complains of one that it does not know.
it.each([JEST_30, JEST_ON_24])('$name: after the first spec file, V8 optimises only hot code', async (target) => {
  const suite = new Suite(target, 'hot-code', { nodeFlags: ['--trace-opt', '--no-turbo-inlining'] });
  const { printed } = await suite.write({ '0.spec.js': "it('is first', () => {});" }).pass();
  expect(['hotCode', 'warmCode', 'unrecognized flag'].filter((word) => printed.includes(word))).toEqual(['hotCode']);
});
