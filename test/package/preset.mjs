// Real runs of the Jest preset.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { CONFIG, ESM_SPEC, FILES, SPECS } from './preset-specs.mjs';
import { bin, sandbox } from './runners.mjs';

const COPIES = [1, 2, 3];
const read = (project, name) => readFileSync(project.path(name), 'utf8');
const configure = (here, config, options = {}) =>
  here.write(
    'jest.config.cjs',
    `module.exports = require('nestbox/jest').withNestbox(${JSON.stringify(config)}, ${JSON.stringify(options)});`,
  );

function fixture(project, names) {
  const here = sandbox(project);
  for (const [name, text] of Object.entries(FILES)) here.write(name, text);
  for (const name of names) for (const copy of COPIES) here.write(`specs/${name}-${copy}.spec.js`, SPECS[name]);
  return here;
}

/** The status and the messages of each test, without the frames of Jest and of nestbox, and what was covered. */
async function outcome(here, flags, nodeFlags = []) {
  here.write('report.json', 'null');
  const args = [...nodeFlags, bin(here, 'jest'), '--runInBand', '--json', '--outputFile=report.json', ...flags];
  const printed = await here.node(args).catch((error) => error.message);
  const report = JSON.parse(read(here, 'report.json'));
  assert.ok(report, printed);
  assert.doesNotMatch(printed, /can speed up/);
  // Jest 29.0 keeps ten frames, and those of a failed `require` are nearly all the runtime's.
  const isOwn = (line, text) => line.includes(here.directory + '/') && !text.includes('Cannot find module');
  const ownLines = (text) => text.split('\n').filter((line) => !/^\s+at /.test(line) || isOwn(line, text));
  const tests = report.testResults.map(({ name, status, assertionResults, message }) => ({
    name,
    status,
    messages:
      assertionResults.length > 0 ? assertionResults.flatMap((it) => it.failureMessages.map(ownLines)) : message,
  }));
  const coverage = Object.values(report.coverageMap ?? {}).map(({ path, s, f, b }) => ({ path, s, f, b }));
  return { tests: tests.sort((a, b) => a.name.localeCompare(b.name)), coverage };
}

async function compare(here, config, flags = [], nodeFlags) {
  const base = { ...config, cacheDirectory: here.path('../jest-cache') };
  configure(here, base, { runtime: false, autoClose: false });
  const expected = await outcome(here, flags, nodeFlags);
  assert.ok(expected.tests.length > 0);
  for (const { name, status, messages } of expected.tests) {
    assert.equal(status, name.includes('fails-') ? 'failed' : 'passed', `${name}\n${messages}`);
  }
  configure(here, base);
  assert.deepEqual(await outcome(here, flags, nodeFlags), expected);
  return expected;
}

export const PRESET_CHECKS = {
  async 'mocks, module registries, jsdom and stack traces'(project) {
    await compare(fixture(project, Object.keys(SPECS)), CONFIG);
  },

  async 'both coverage providers'(project) {
    const here = fixture(project, ['coverage']);
    for (const provider of ['babel', 'v8']) {
      const config = {
        ...CONFIG,
        coverageProvider: provider,
        collectCoverageFrom: ['src/*.js'],
        coverageReporters: ['none'],
      };
      assert.equal((await compare(here, config, ['--coverage'])).coverage.length, 1);
    }
  },

  async 'projects that map one name to different files'(project) {
    const here = fixture(project, ['manual']);
    here.write('other.js', "module.exports = 'other';");
    for (const copy of COPIES) here.write(`others/${copy}.spec.js`, SPECS.manual.replace('mapped', 'other'));
    const projects = [
      { ...CONFIG, testMatch: ['**/specs/*'] },
      { ...CONFIG, testMatch: ['**/others/*'], moduleNameMapper: { '^old-name$': '<rootDir>/other.js' } },
    ];
    await compare(here, { projects });
  },

  async 'ESM mode and dynamic import'(project) {
    const here = fixture(project, ['fresh']);
    for (const copy of COPIES) here.write(`specs/${copy}.spec.mjs`, ESM_SPEC);
    await compare(here, { transform: {}, testMatch: ['**/specs/*'] }, [], ['--experimental-vm-modules']);
  },

  async 'edits in watch mode'(project) {
    const here = fixture(project, []);
    const words = ['src/word.js', 'packages/linked/index.js', 'node_modules/counter/step.js'];
    for (const file of words) here.write(file, "exports.word = 'old';");
    here.write('node_modules/counter/index.js', "module.exports = require('./step');");
    symlinkSync(here.path('packages/linked'), here.path('node_modules/linked'), 'junction');
    const spec =
      "it('reads', () => void process.stderr.write(['../src/word', 'linked', 'counter'].map((name) => require(name).word) + ';'));";
    for (const copy of COPIES) here.write(`specs/${copy}.spec.js`, spec);
    here.write('jest.config.json', { preset: 'nestbox', transform: {}, watchman: false });

    const child = spawn(process.execPath, [bin(here, 'jest'), '--watchAll', '--runInBand'], { cwd: here.directory });
    let printed = '';
    child.stderr.on('data', (text) => (printed += text));
    const sees = async (text) => {
      const isDone = () =>
        printed.split(`${text};`).length > COPIES.length && /Ran all/.test(printed.split(`${text};`).at(-1));
      for (let turn = 0; turn < 600 && !isDone(); turn++) await sleep(100);
      assert.ok(isDone(), `No run with ${text}:\n${printed}`);
    };
    try {
      await sees('old,old,old');
      // Jest does not watch node_modules, so this run is asked for with Enter.
      here.write(words[2], "exports.word = 'new';");
      await sleep(300);
      child.stdin.write('\r');
      await sees('old,old,new');
      here.write(words[1], "exports.word = 'new';");
      await sees('old,new,new');
      here.write(words[0], "exports.word = 'new';");
      await sees('new,new,new');
    } finally {
      child.kill();
    }
  },
};

/** A runner whose jest-runtime has none of the members that nestbox knows. */
export async function unknownRuntime(project) {
  const here = sandbox(project);
  mkdirSync(here.path('node_modules/jest-runtime'), { recursive: true });
  here.write('node_modules/jest-runtime/package.json', { version: '30.99.0' });
  here.write('node_modules/jest-runtime/index.js', 'exports.default = class { requireModuleOrMock() { return 7; } };');
  const script = `const Runtime = require(require('nestbox/jest').withNestbox().runtime).default;
for (const spec of ['a', 'b']) console.error(new Runtime({}, {}, {}, {}, new Map(), {}, spec).requireModuleOrMock());`;
  here.write('runner.js', script);
  assert.match(
    await here.run(process.execPath, ['runner.js'], {}, 'stderr'),
    /^nestbox: jest-runtime 30.99.0 .*\n7\n7\n$/,
  );
}

/** V8 names its flags differently from one release to the next, and complains of one that it does not know. */
export async function lateOptimising(project, node) {
  const here = sandbox(project);
  here.write('jest.config.json', { preset: 'nestbox', transform: {} });
  const spec = `const sum = (name) => new Function(\`return function \${name}(n) { return n + 1; }\`)();
it('runs', () => {
  const warm = process.version.startsWith('v20.') ? 2e4 : 4e3;
  for (const [add, calls] of [[sum('warmCode'), warm], [sum('hotCode'), 1e6]]) Array(calls).fill(1).forEach(add);
});`;
  here.write('a.spec.js', spec);
  const run = (stream) => here.run(node, ['--trace-opt', '--no-turbo-inlining', bin(here, 'jest'), '-i'], {}, stream);
  const optimised = await run('stdout');
  assert.match(optimised, /hotCode/);
  assert.doesNotMatch(optimised, /warmCode/);
  assert.doesNotMatch(await run('stderr'), /flag/);
}
