// Jest's `lazy`: a file that nothing uses does not run, and one that is used gives what it gives in plain Jest.
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { COMPILER_OPTIONS } from '../runners.mjs';
import { importGraph } from './import-graphs.mjs';
import { random } from './random.mjs';
import { PLAIN, Suite } from './suite.mjs';

const COMPILERS = {
  'ts-jest': [
    'ts-jest',
    { tsconfig: { ...COMPILER_OPTIONS, module: 'commonjs', isolatedModules: true }, diagnostics: false },
  ],
  SWC: [
    '@swc/jest',
    {
      swcrc: false,
      jsc: {
        target: 'es2022',
        parser: { syntax: 'typescript', decorators: true },
        transform: { legacyDecorator: true, decoratorMetadata: true },
      },
    },
  ],
  Babel: [
    'babel-jest',
    {
      presets: ['@babel/preset-typescript'],
      plugins: [
        'babel-plugin-transform-typescript-metadata',
        ['@babel/plugin-proposal-decorators', { version: 'legacy' }],
        '@babel/plugin-transform-modules-commonjs',
      ],
    },
  ],
};
export const COMPILER_NAMES = Object.keys(COMPILERS);

const settings = (compiler) => ({
  transform: { '\\.ts$': COMPILERS[compiler] },
  setupFiles: ['reflect-metadata', '<rootDir>/log.js'],
});
const LOG = {
  'log.js': "globalThis.log = (it) => require('fs').appendFileSync('log.txt', JSON.stringify(it) + '\\n');",
};

const APP = {
  ...LOG,
  'src/index.ts': ['unused', 'cat.entity', 'moment', 'shop', 'counter', 'hen', 'egg', 'plugged', 'settings']
    .map((name) => `export * from './${name}';`)
    .join('\n'),
  'src/unused.ts': 'globalThis.hasRunUnused = true; export class Unused {}',
  'src/cat.entity.ts': 'globalThis.hasRunEntity = true; export class Cat {}',
  'src/mark.ts':
    'export const Mark = () => (target) => target;\nexport const Stamp = () => (target) => { target.stamp = [process.env.STAGE, Date.now() > 1e9]; };',
  'src/moment.ts': 'export const moment = [process.env.STAGE, globalThis.stage, Date.now() > 1e9];',
  'src/settings.ts': "import { Stamp } from './mark';\n@Stamp() export class Settings {}",
  'src/bank.ts': "export function pay() { return 'real'; }",
  'src/shop.ts': "import { pay } from './bank';\nexport function buy() { return pay(); }",
  'src/counter.ts': 'let count = 0;\nexport function next() { return ++count; }',
  'src/hen.ts':
    "import { Mark } from './mark';\nimport { lay } from './egg';\n@Mark() export class Hen { lay() { return lay(); } }",
  'src/egg.ts':
    "import { Mark } from './mark';\nimport { Hen } from './hen';\nexport function lay() { return Hen; }\nexport const early = (() => { try { return typeof Hen; } catch { return 'undefined'; } })();",
  'src/plugged.ts': "import './polyfill';\nexport class Plugged {}",
  'src/polyfill.ts': 'globalThis.hasPolyfill = true; export {};',
};

const spec = (names, body, head = '') => `import { ${names} } from './src';\n${head}\nit('holds', () => { ${body} });`;
const LATER = "process.env.STAGE = globalThis.stage = 'late'; jest.useFakeTimers({ now: 0 });";
const GUARANTEES = {
  cycle: spec('early, Hen', "expect([early, new Hen().lay()]).toEqual(['undefined', Hen]);"),
  effect: spec('next', 'expect([globalThis.hasPolyfill, next()]).toEqual([true, 1]);'),
  moment: spec(
    'moment, Settings',
    `${LATER} expect([moment, Settings.stamp]).toEqual([[undefined, undefined, true], [undefined, true]]);`,
  ),
  mock: spec('buy', "expect(buy()).toBe('mock');", "jest.mock('./src/bank', () => ({ pay: () => 'mock' }));"),
  doMock: spec('buy', "jest.doMock('./src/bank', () => ({ pay: () => 'mock' })); expect(buy()).toBe('real');"),
  reset: spec('next', "jest.resetModules(); expect([require('./src').next(), next(), next()]).toEqual([1, 1, 2]);"),
  isolate: spec(
    'next',
    "jest.isolateModules(() => expect([next(), require('./src').next()]).toEqual([1, 1])); expect(next()).toBe(2);",
  ),
  spy: spec(
    'buy',
    "jest.spyOn(bank, 'pay').mockReturnValue('spy'); expect(buy()).toBe('spy');",
    "import * as bank from './src/bank';\njest.mock('./src/bank', () => ({ __esModule: true, ...jest.requireActual('./src/bank') }));",
  ),
  skips: spec('next', 'next(); log([globalThis.hasRunUnused, globalThis.hasRunEntity]);'),
};
const specsOf = (names) => Object.fromEntries(names.map((name) => [`${name}.spec.ts`, GUARANTEES[name]]));

/** The fixed cases, and `count` generated graphs of imports. */
export async function sameAsPlain(project, compiler, seed, count) {
  const source = random(seed);
  const graphs = Array.from({ length: count }, (_, n) => importGraph(`z${n}`, source));
  const suite = new Suite(project, 'jest', Object.assign({ ...APP, ...specsOf(Object.keys(GUARANTEES)) }, ...graphs));
  suite.configure(settings(compiler), { lazy: { eager: ['src/**/*.entity.ts'] } });
  const plain = { ...(await suite.run({ env: PLAIN })), log: suite.lines('log.txt') };
  const fixed = plain.tests.filter((test) => !test.includes('/'));
  assert.ok(fixed.length > 0 && fixed.every((test) => test.startsWith('passed')), plain.printed);
  assert.ok(plain.log.length > count, plain.printed);

  // A file that throws as it loads has that side effect only if it runs, so such specs are left out.
  const unloadable = plain.tests.flatMap((test) => /^failed (.*): \(the file\)/.exec(test)?.[1] ?? []);
  for (const name of unloadable) rmSync(suite.here.path(name));
  const ours = { ...(await suite.run()), log: suite.lines('log.txt') };
  assert.deepEqual(
    ours.tests,
    plain.tests.filter((test) => !test.endsWith('(the file)')),
  );
  assert.deepEqual([plain.log[0], ours.log[0]], ['[true,true]', '[null,true]']);
  assert.deepEqual(ours.log.slice(1), plain.log.slice(1));
}

export async function presetAndCoverage(project) {
  const suite = new Suite(project, 'jest', { ...APP, ...specsOf(['skips', 'moment', 'reset']) });
  suite.write({
    'jest.config.cjs': `module.exports = ${JSON.stringify({ preset: 'nestbox/lazy', ...settings('SWC') })};`,
  });
  await suite.pass({ workers: 2, args: ['--no-cache'] });
  assert.deepEqual(suite.lines('log.txt'), ['[null,null]']);

  const args = ['skips', '--coverage', '--coverageReporters=none'];
  const [plain, ours] = [await suite.pass({ args, plain: true }), await suite.pass({ args })];
  assert.deepEqual([ours.coverage, ours.notes.length], [plain.coverage, 1]);
  assert.ok('src/unused.ts' in ours.coverage);
}

export async function saysWhatToDo(project) {
  const suite = new Suite(project, 'jest', {
    ...APP,
    'passes.spec.ts': spec('next', 'expect(next()).toBe(1);'),
    'test-fails.spec.ts': spec('next', 'expect(next()).toBe(2);'),
    'load-fails.spec.ts': "throw new Error('Not loaded');",
  });
  const notes = async (...args) => (await suite.pass({ args })).notes.join('\n');
  const hint = /^nestbox: lazy is on\. .*NESTBOX_FAST=0\.$/;
  suite.configure(settings('SWC'), { lazy: { eager: ['src/**/*.entity.ts', 'entities/*.ts'] } });
  assert.match(await notes('passes'), /^nestbox: the eager glob "entities\/\*\.ts" matches no file.*$/);
  suite.configure(settings('SWC'), { lazy: true });
  for (const name of ['test-fails', 'load-fails', 'fails']) assert.match(await notes(name), hint);
}

export async function watchMode(project) {
  const reads = spec('buy', 'log([buy(), globalThis.hasRunUnused]);');
  const suite = new Suite(project, 'jest', { ...APP, 'a.spec.ts': reads, 'b.spec.ts': reads });
  const twice = (line) => [line, line];
  await suite.configure(settings('SWC'), { lazy: true }).watch(
    [
      [{}, twice('["real",null]')],
      [
        { 'src/bank.ts': "import { Unused } from './unused';\nexport function pay() { return Unused.name; }" },
        twice('["Unused",true]'),
      ],
    ],
    ['--runInBand'],
  );
}
