// Each row is a spec file that passes, and an edit after which it fails. All rows share one project, and so three runs.
import { JEST_ON_24 } from '../../harness/targets.mjs';
import { REUSING, Skipping, TARGETS, spec } from './support.mjs';

const FS = "import fs from 'node:fs';";
const value = (it) => `export const value = ${it};`;
const isOne = (from) => [`import { value } from '${from}';`, 'expect(value).toBe(1);'];
const reads = (expression) => [FS, `expect(String(${expression})).toBe('1');`];
/** The file has `1` in it, and then `2`. */
const bumped = (name, text) => [{ [name]: text }, { [name]: text.replace('1', '2') }];
const added = (name, text = '') => [{}, { [name]: text }];
const calls = (name, text, call) => [
  `import * as it_ from './${name}';`,
  `expect(await ${call}).toBe(1);`,
  ...bumped(`${name}.ts`, text),
];
const inPackage = (name, file, text) => ({ [`node_modules/${name}/${file}`]: text });

/** By name: what the spec file imports, what its test does, its other files, and the edit. */
const FAILING = {
  method: calls('method', 'export class A { one() { return 1; } }', 'new it_.A().one()'),
  getter: calls('getter', 'export class A { get one() { return 1; } }', 'new it_.A().one'),
  field: calls('field', 'export class A { one = 1; }', 'new it_.A().one'),
  arrow: calls('arrow', 'export const one = () => ({ a: 1 }).a;', 'it_.one()'),
  generator: calls('generator', 'export async function* one() { yield 1; }', 'it_.one().next().then((it) => it.value)'),
  parameter: calls('parameter', 'export function one(a = 1) { return a; }', 'it_.one()'),
  onLoad: calls('on-load', 'function make() { return 1; } export const one = make();', 'it_.one'),
  strict: calls('strict', "export function one() { 'use strict'; return 1; }", 'it_.one()'),
  text: calls('text', 'export function one() { return 1; }', 'Function(`return ${it_.one}`)()()'),
  syntax: [
    ...isOne('./syntax'),
    { 'syntax.ts': `${value(1)} export function unused() {}` },
    { 'syntax.ts': `${value(1)} export function unused() { let a; let a; }` },
  ],
  lines: [
    "import { fail } from './lines';",
    "expect(fail().stack).toContain('lines.ts:2');",
    ...[' ', '\n'].map((it) => ({
      'lines.ts': `export function unused() {${it}}\nexport const fail = () => new Error();`,
    })),
  ],
  lazy: ['', "expect((await import('./lazy')).value).toBe(1);", ...bumped('lazy.ts', value(1))],
  json: ["import data from './data.json';", 'expect(data).toEqual([1]);', ...bumped('data.json', '[1]')],
  required: ['', "expect(require('./required.cjs')).toBe(1);", ...bumped('required.cjs', 'module.exports = 1;')],
  afterReset: [
    '',
    "mocks.resetModules(); expect((await import('./reset')).value).toBe(1); mocks.resetModules();",
    ...bumped('reset.ts', value(1)),
  ],
  automocked: [
    "import * as all from './automocked'; mocks.mock('./automocked');",
    'all.a1();',
    ...bumped('automocked.ts', 'export function a1() {}'),
  ],
  deleted: [...isOne('./deleted'), { 'deleted.ts': value(1) }, { 'deleted.ts': null }],
  shadowed: [...isOne('./shadowed'), { 'shadowed/index.ts': value(1) }, { 'shadowed.ts': value(2) }],
  optional: ['', "expect(() => require('./optional.cjs')).toThrow();", ...added('optional.cjs')],
  optionalImport: [
    '',
    "const name = 'absent'; await expect(import(/* @vite-ignore */ './' + name)).rejects.toThrow();",
    ...added('absent.ts'),
  ],
  dependency: [
    ...isOne('one'),
    inPackage('one', 'index.js', 'exports.value = 1;'),
    inPackage('one', 'index.js', 'exports.value = 2;'),
  ],
  // The second file of a worker gets these two from the worker's cache.
  first: [...isOne('./both'), { 'both.ts': "export { value } from 'one';" }, {}],
  second: [...isOne('./both'), {}, {}],
  insideModule: [
    ...isOne('modern'),
    {
      ...inPackage('modern', 'package.json', '{ "type": "module", "main": "index.js" }'),
      ...inPackage('modern', 'index.js', "export * from './inner.js';"),
      ...inPackage('modern', 'inner.js', value(1)),
    },
    inPackage('modern', 'inner.js', value(2)),
  ],
  nested: [
    ...isOne('outer'),
    {
      ...inPackage('outer', 'index.js', "exports.value = require('inner');"),
      ...inPackage('inner', 'index.js', 'module.exports = 1;'),
    },
    inPackage('outer/node_modules/inner', 'index.js', 'module.exports = 2;'),
  ],
  environment: [
    // In one piece, it would hold for this file too.
    '/** @jest-' + 'environment own */',
    'expect(globalThis.value).toBe(1);',
    {
      ...inPackage(
        'jest-environment-own',
        'index.js',
        `module.exports = class extends require('jest-environment-node').default {
        constructor(...all) { super(...all); this.global.value = require('../../environment.json'); } };`,
      ),
      ...inPackage(
        'vitest-environment-own',
        'index.js',
        `module.exports = { name: 'own', viteEnvironment: 'ssr',
        setup(global) { global.value = require('../../environment.json'); return { teardown() {} }; } };`,
      ),
      'environment.json': '1',
    },
    { 'environment.json': '2' },
  ],
  spiedPaths: [
    `${FS} import path from 'node:path';`,
    "const spies = [mocks.spyOn(process, 'cwd'), mocks.spyOn(path, 'resolve')].map((it) => it.mockReturnValue('/')); const text = fs.readFileSync('spied.txt', 'utf8'); const calls = spies.flatMap((it) => it.mock.calls); mocks.restoreAllMocks(); expect([text, calls]).toEqual(['1', []]);",
    ...bumped('spied.txt', '1'),
  ],
  fixture: [...reads("fs.readFileSync('fixture.txt')"), ...bumped('fixture.txt', '1')],
  promised: [
    "import { readFile } from 'node:fs/promises';",
    "expect(await readFile('promised.txt', 'utf8')).toBe('1');",
    ...bumped('promised.txt', '1'),
  ],
  stream: [...reads("(await fs.createReadStream('stream.txt').toArray())[0]"), ...bumped('stream.txt', '1')],
  copied: [
    FS,
    "const to = fs.mkdtempSync(require('node:os').tmpdir() + '/nestbox-copy-'); fs.copyFileSync('copied.txt', to + '/a'); const text = fs.readFileSync(to + '/a', 'utf8'); fs.rmSync(to, { recursive: true }); expect(text).toBe('1');",
    ...bumped('copied.txt', '1'),
  ],
  size: [...reads("fs.statSync('size.txt').size"), { 'size.txt': 'a' }, { 'size.txt': 'ab' }],
  missed: [FS, "expect(fs.existsSync('missed.txt')).toBe(false);", ...added('missed.txt')],
  folder: [...reads("fs.readdirSync('folder').length"), { 'folder/a': '' }, { 'folder/b': '' }],
  deepFolder: [
    ...reads("fs.readdirSync('deep', { recursive: true }).length - 1"),
    { 'deep/in/a': '' },
    { 'deep/in/b': '' },
  ],
  variable: ['', 'expect(process.env.ZONE).toBeUndefined();', {}, {}],
  hasVariable: ['', "expect(Object.hasOwn(process.env, 'ZONE')).toBe(false);", {}, {}],
  spread: ['', "expect(Object.keys({ ...process.env })).not.toContain('ZONE');", {}, {}],
};

/** These use what is edited, but not the part that changes. */
const UNCHANGED = {
  otherMethod: ["import { A } from './method';", 'expect(new A()).toBeDefined();'],
  otherArrow: ["import { one } from './arrow';", 'expect(one.length).toBe(0);'],
  otherVariable: ['', 'expect(process.env.CLIMATE).toBeUndefined();'],
  ownServer: [
    "import { createServer } from 'node:http';",
    "const server = createServer((_, it) => it.end()).listen(0); await new Promise((done) => server.on('listening', done)); await fetch('http://localhost:' + server.address().port); server.closeAllConnections(); server.close();",
  ],
  ownFolder: [
    FS,
    "const to = fs.mkdtempSync('own-'); fs.writeFileSync(to + '/a', '1'); fs.statSync(to + '/a'); fs.rmSync(to, { recursive: true });",
  ],
};

const ALWAYS = {
  program: ["import { execFileSync } from 'node:child_process';", "execFileSync(process.execPath, ['--version']);"],
  thread: [
    "import { Worker } from 'node:worker_threads';",
    "await new Promise((done) => new Worker('', { eval: true }).on('exit', done));",
  ],
  connection: [
    "import { connect } from 'node:net';",
    "await new Promise((done) => connect('absent.socket').on('error', done));",
  ],
  addon: ['', "expect(() => process.dlopen({}, '/absent/sqlite3.node')).toThrow();"],
  requiredAddon: ['', "expect(() => require('driver/driver.node')).toThrow();", inPackage('driver', 'driver.node', '')],
  partly: ["it.skip('later', () => {});", ''],
  appends: [FS, "fs.appendFileSync('appended.txt', 'a');"],
};

const names = (...tables) => tables.flatMap(Object.keys).sort();

it.each([...TARGETS, JEST_ON_24, REUSING])(
  '$name runs a spec file again if anything that it used has changed',
  async (target) => {
    const rows = Object.entries({ ...FAILING, ...UNCHANGED, ...ALWAYS });
    const files = rows.flatMap(([name, [head, body, others]]) => [spec(name, head, body), others]);
    const suite = new Skipping(target, Object.assign({}, ...files));
    // What lasts in a worker that is reused counts for each later file.
    const expectRan = ({ ran, printed }, expected) =>
      expect(ran, printed).toEqual(target.reuse ? expect.arrayContaining(expected) : expected);

    await suite.expectToRun(names(FAILING, UNCHANGED, ALWAYS));
    const again = await suite.run();
    expectRan(again, names(ALWAYS, { environment: FAILING.environment }));
    expect([again.status, again.tests.length]).toEqual([0, rows.length + 1]);

    suite.change(Object.assign({}, ...Object.values(FAILING).map((row) => row[3])));
    const edited = await suite.run({ env: { ZONE: 'north' } });
    expect(edited.failed, edited.printed).toEqual(names(FAILING));
    expectRan({ ...edited, ran: [...new Set([...edited.ran, ...edited.failed])].sort() }, names(FAILING, ALWAYS));
    if (!target.reuse) expect(edited.notes).toContain('nestbox: fixture.spec.ts runs: fixture.txt has changed.');
  },
);
