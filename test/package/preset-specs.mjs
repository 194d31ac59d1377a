// A project whose specs pass on Jest's own runtime, and so must pass on nestbox's.

const dependency = (name, files, manifest = {}) =>
  Object.entries({ 'package.json': { name, version: '1.0.0', ...manifest }, ...files }).map(([file, text]) => [
    `node_modules/${name}/${file}`,
    text,
  ]);

export const FILES = Object.fromEntries([
  ...dependency('counter', {
    'index.js': `const step = require('./step'); let count = 0;
exports.next = () => (count += step.size()); exports.list = () => [];
exports.fail = () => { throw new Error('from a dependency'); };
exports.late = () => require('./late'); exports.broken = () => require('./broken'); exports.load = () => import('./step.js');`,
    'step.js': 'exports.size = () => 1;',
    'late.js':
      'module.exports = { parent: module.parent.filename, paths: module.paths.length > 0, loaded: module.loaded };',
    'broken.js': "require('absent');",
  }),
  ...dependency('curious', {
    'index.js': `exports.path = require.resolve('counter'); exports.isCached = () => require.cache[__filename] === module;
exports.main = require.main.filename; exports.fn = jest.fn(); exports.globals = require('@jest/globals');`,
  }),
  ...dependency('cycle', {
    'index.js': "exports.early = 1; exports.saw = require('./other').saw; exports.late = 2;",
    'other.js': "exports.saw = { ...require('./index') };",
  }),
  ...dependency('mailer', { 'index.js': "exports.send = () => 'sent';" }),
  ...dependency('shop', { 'index.js': "exports.order = () => require('mailer').send() + ', ' + require('old-name');" }),
  ...dependency('new-name', { 'index.js': "module.exports = 'mapped';" }),
  ...dependency('modern', {
    'index.js': "\nexport const answer = 42;\n\nexport function fail() { throw new Error('compiled'); }",
  }),
  ['__mocks__/mailer.js', "exports.send = () => 'manual';"],
  [
    'src/sign.js',
    "const { next } = require('counter');\nexports.sign = (n) => (n > 0 ? next() : -1);\nexports.unused = () => 0;",
  ],
]);

export const CONFIG = {
  transform: { '\\.js$': ['@swc/jest', { swcrc: false }] },
  transformIgnorePatterns: ['/node_modules/(?!modern/)'],
  moduleNameMapper: { '^old-name$': 'new-name' },
};

const test = (body, head = '') => `${head}\nit('holds', async () => {\n${body}\n});\n`;
const own = (file) => `require('path').join(process.cwd(), 'node_modules', '${file}')`;

/** Each is written several times, so that all but a worker's first meet what the others have left in its cache. */
export const SPECS = {
  fresh: test(`const counter = require('counter');
expect([counter.next(), counter.next(), globalThis.seen]).toEqual([1, 2, undefined]);
expect(counter.list()).toBeInstanceOf(Array);
globalThis.seen = true;`),
  mock: test("expect(require('counter').next()).toBe(5);", "jest.mock('counter/step', () => ({ size: () => 5 }));"),
  doMock: test(`expect(require('counter').next()).toBe(1);
jest.resetModules();
jest.doMock('counter/step.js', () => ({ size: () => 7 }));
expect(require('counter').next()).toBe(7);
jest.resetModules();
jest.dontMock('counter/step');
expect(require('counter').next()).toBe(1);`),
  virtual: test("expect(require('ghost')).toBe(1);", "jest.mock('ghost', () => 1, { virtual: true });"),
  manual: test("expect(require('shop').order()).toBe('manual, mapped');"),
  unmock: test("expect(require('shop').order()).toBe('sent, mapped');", "jest.unmock('mailer');"),
  automock: test(
    "expect([require('counter').next(), jest.isMockFunction(require('cycle').early)]).toEqual([undefined, false]);",
    "jest.enableAutomock(); jest.unmock('counter/step');",
  ),
  generated: test("expect(require('counter').next()).toBeNaN();", "jest.mock('counter/step');"),
  isolate: test(`const outer = require('counter');
outer.next();
jest.isolateModules(() => expect(require('counter').next()).toBe(1));
expect([require('counter') === outer, outer.next()]).toEqual([true, 2]);`),
  module:
    test(`expect(require('counter').late()).toEqual({ parent: ${own('counter/index.js')}, paths: true, loaded: false });
const curious = require('curious');
expect([curious.path, curious.isCached(), curious.main]).toEqual([${own('counter/index.js')}, true, __filename]);
expect([jest.isMockFunction(curious.fn), curious.globals.expect]).toEqual([true, expect]);
expect(require('cycle').saw).toEqual({ early: 1 });
expect(require.cache[${own('cycle/index.js')}].loaded).toBe(true);`),
  transformed: test("expect(require('modern').answer).toBe(42);"),
  coverage: test("expect(require('../src/sign').sign(1)).toBe(1);"),
  jsdom: test(
    "expect([require('counter').next(), typeof document]).toEqual([1, 'object']);",
    '/** @jest-environment jsdom */',
  ),
  // These fail, and have to fail in the same words.
  'fails-trace': test("require('counter').fail();"),
  'fails-mapped': test("require('modern').fail();"),
  'fails-missing': test("require('counter').broken();"),
};

export const ESM_SPEC = `import counter from 'counter';
import { Test } from '@nestjs/testing';
${test(`expect(counter.next()).toBe(1);
const step = await counter.load();
expect([step.default.size(), step.default.touched, typeof Test.createTestingModule]).toEqual([1, undefined, 'function']);
step.default.touched = true;`)}`;
