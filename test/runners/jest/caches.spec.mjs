// What nestbox keeps on disk may make a run faster, and must never change what it does.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { Suite } from '../../harness/suite.mjs';
import { JESTS, JEST_ON_24 } from '../../harness/targets.mjs';

const word = (text) => `exports.word = () => '${text}';`;
const SPEC = `const { log } = require('../log.cjs');
  it('logs', () => log([require('./word').word(), require('dependency').word(), require('modern').word()].join()));`;

/** Shows on stderr each script of the project that V8 has taken from bytecode. */
const WATCH = `const vm = require('node:vm');
  vm.Script = class extends vm.Script {
    constructor(code, options) {
      super(code, options);
      if (this.cachedDataRejected === false && /project.word\\.js$/.test(options.filename)) console.error('from bytecode');
    }
  };`;

const sources = (text) => ({
  'word.js': word(text),
  'node_modules/dependency/index.js': word(text),
  'node_modules/modern/index.js': `export const word = () => '${text}';`,
});

function suiteOn(target) {
  return new Suite(target, [], { nodeFlags: ['--require', './watch.cjs'] }).write({
    'watch.cjs': WATCH,
    'a.spec.js': SPEC,
    'node_modules/modern/package.json': { type: 'module' },
    ...sources('old'),
  });
}

const foldersOf = ({ here }) =>
  fs.readdirSync(here.path('../cache')).flatMap((name) => (/^nestbox-/.test(name) ? here.path('../cache', name) : []));

function entriesOf(suite) {
  const paths = foldersOf(suite).flatMap((it) => fs.readdirSync(it, { recursive: true }).map((name) => join(it, name)));
  return paths.filter((path) => fs.statSync(path).isFile());
}

/** Checks what the spec has seen. @returns Whether the run has used the cache. */
async function runs(suite, text, settings) {
  const { log, notes, printed } = await suite.pass(settings);
  expect({ log, notes }).toEqual({ log: [[text, text, text].join()], notes: [] });
  return printed.includes('from bytecode');
}

describe.each(JESTS)('$name', (target) => {
  it('runs the new code of a file that has kept its length and its time', async () => {
    const suite = suiteOn(target);
    const backdate = () => Object.keys(sources()).forEach((name) => fs.utimesSync(suite.here.path(name), 1, 1));
    backdate();
    expect([await runs(suite, 'old'), await runs(suite, 'old')]).toEqual([false, true]);

    suite.write(sources('new'));
    backdate();
    expect([await runs(suite, 'new'), await runs(suite, 'new')]).toEqual([false, true]);
  });

  it.each([
    ['cut short', (bytes) => bytes.subarray(0, bytes.length / 2)],
    ['empty', () => ''],
    ['altered', (bytes) => Buffer.from(bytes.toString('latin1').replaceAll('old', 'bad'), 'latin1')],
  ])('replaces entries that are %s', async (_how, damage) => {
    const suite = suiteOn(target);
    await runs(suite, 'old');
    for (const path of entriesOf(suite)) fs.writeFileSync(path, damage(fs.readFileSync(path)));

    expect([await runs(suite, 'old'), await runs(suite, 'old')]).toEqual([false, true]);
  });

  it('runs where it cannot write', async () => {
    const suite = suiteOn(target);
    await runs(suite, 'old');
    // Rights would not stop root, so each folder gives way to a file.
    for (const folder of foldersOf(suite)) {
      fs.rmSync(folder, { recursive: true });
      fs.writeFileSync(folder, '');
    }

    expect([await runs(suite, 'old'), await runs(suite, 'old')]).toEqual([false, false]);
  });

  it('is left whole by runs that write at once', async () => {
    const suite = suiteOn(target);
    const jest = suite.here.require.resolve('jest/bin/jest');
    await Promise.all([1, 2, 3].map(() => suite.here.run(target.node, [jest])));

    expect(suite.log).toEqual(Array(3).fill('old,old,old'));
    expect(await runs(suite, 'old')).toBe(true);
  });

  it.each(['--no-cache', '--coverage --coverageProvider=v8'])('uses no bytecode under %s', async (args) => {
    const suite = suiteOn(target);
    const settings = { args: args.split(' ') };
    await runs(suite, 'old');

    expect([await runs(suite, 'old', settings), await runs(suite, 'old', settings)]).toEqual([false, false]);
  });
});

it("gives workers Node's compile cache, and hides that from the specs", async () => {
  const spec = `const { log } = require('../log.cjs');
    const inChild = require('node:child_process').execFileSync(process.execPath, ['-p', 'process.env.NODE_COMPILE_CACHE']);
    it('logs', () => log([process.env.NODE_COMPILE_CACHE, inChild, Boolean(process.send)].join().replace('\\n', '')));`;
  const suite = new Suite(JEST_ON_24, []).write({ 'a.spec.js': spec, 'b.spec.js': spec });
  // With this limit Jest uses workers even for quick files.
  suite.configure({ workerIdleMemoryLimit: '2GB' });
  const settings = { workers: 2, env: { NODE_COMPILE_CACHE: undefined } };
  const ofWorkers = () => entriesOf(suite).filter((path) => path.includes('nestbox-workers'));

  expect((await suite.pass(settings)).log).toEqual(Array(2).fill(',undefined,true'));
  expect(ofWorkers().length).toBeGreaterThan(50);
  for (const path of ofWorkers()) fs.truncateSync(path, fs.statSync(path).size >> 1);
  expect((await suite.pass(settings)).log).toEqual(Array(2).fill(',undefined,true'));
});
