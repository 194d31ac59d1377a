// Vitest's `reuse`: a worker serves many spec files, and each of them starts as in a new one.
import assert from 'node:assert/strict';
import { bin } from '../runners.mjs';
import { LASTING, UNDONE } from './leaks.mjs';
import { Suite, installed } from './suite.mjs';

const ESM = { type: 'module' };
const FILES = {
  ...installed('kept', {
    'index.js': `process.env.LOADED ??= 'yes'; process.on('kept', () => {});
      module.exports = {
        greet: () => 'hello', part: () => 'bye', bound: () => 'free', nested: { tool: () => 'tool' },
        Client: class { static create() { return 'made'; } send() { return 'sent'; } },
        instrument() { const http = require('http'), { get } = http; http.get = (...args) => get(...args); },
      };`,
  }),
  ...installed('modern', { 'index.js': "export class Mailer { send() { return 'sent'; } }" }, ESM),
  ...installed('clock', { 'index.js': 'exports.now = Date.now;' }),
  ...installed('host', { 'index.js': "exports.name = require('os').hostname();" }),
  ...installed('client', { 'index.js': 'exports.get = fetch;' }),
  ...installed('stateful', { 'index.js': 'export const list = [];' }, ESM),
  ...installed('middle', { 'index.js': "export * from 'stateful';" }, { ...ESM, dependencies: { stateful: '1' } }),
  ...installed('wrapper', { 'index.js': "export * from 'middle';" }, { ...ESM, dependencies: { middle: '1' } }),
  'own.js': "export default { count: 0, get() { return 'own'; } };",
  'own.cjs': 'exports.count = 0;',
  'settings.json': { count: 0 },
  'later.js': "export const word = 'real';",
  'user.js': "export { word } from './later.js'; export { Mailer } from 'modern'; export { EOL } from 'node:os';",
};

/** Each spec file logs its worker and its name. */
export const LOGS_WORKER = `import { appendFileSync } from 'node:fs'; import { threadId } from 'node:worker_threads';
  appendFileSync('log.txt', \`\${process.pid}/\${threadId} \${import.meta.url.split('/').at(-1)}\\n\`);`;

const HEAD = `${LOGS_WORKER}
  import { createRequire, syncBuiltinESMExports } from 'node:module';
  import net from 'node:net'; import os, { hostname } from 'node:os'; import zlib from 'node:zlib';
  import kept from 'kept'; import own from './own.js'; import settings from './settings.json';
  const require = createRequire(import.meta.url);
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));`;

/** Checks for every leak and then leaves them all, so that it tests the spec file before it, whichever that is. */
export const checksThenLeaves = (head, leaks) => `${head}
  ${Object.entries(leaks)
    .map(([name, { check }]) => `it(${JSON.stringify(name)}, async () => { ${check}; });`)
    .join('\n')}
  afterAll(async () => { ${Object.values(leaks)
    .map(({ leave = '' }) => `{ ${leave}; }`)
    .join('\n')} });`;

const uses = (mocks, expected) => `${LOGS_WORKER} import { word, Mailer, EOL } from './user.js'; ${mocks}
  it('has its own mocks', () => expect([word, new Mailer().send(), EOL, vi.isMockFunction(Mailer.prototype.send)]).toEqual(${expected}));`;
const MOCKING = {
  factories: uses(
    `vi.mock('./later.js', () => ({ word: 'mock' })); vi.mock('node:os', () => ({ EOL: '|' }));
    vi.mock('modern', () => ({ Mailer: class { send() { return 'mock'; } } }));`,
    "['mock', 'mock', '|', false]",
  ),
  automock: uses("vi.mock('modern');", "['real', undefined, '\\n', true]"),
  autospy: uses("vi.mock('modern', { spy: true });", "['real', 'sent', '\\n', true]"),
  skipped: `${LOGS_WORKER} it.skip('is skipped', () => {});`,
  none: uses('', "['real', 'sent', '\\n', false]"),
};

export const copies = (count, specs) =>
  Object.fromEntries(
    Object.entries(specs).flatMap(([name, text]) =>
      Array.from({ length: count }, (_, n) => [`${n}-${name}.spec.js`, text]),
    ),
  );

/** The spec files that each worker of the last run has served. */
export function filesByWorker(suite) {
  const workers = new Map();
  for (const [worker, file] of suite.lines('log.txt').map((line) => line.split(' ')))
    workers.set(worker, [...(workers.get(worker) ?? []), file]);
  return [...workers.values()];
}

const DEBUG = { NESTBOX_DEBUG: '1', GIVEN: 'yes' };

export async function leaksAreUndone(project, { pool, workers, seed, plain, node }) {
  const specs = copies(3, { leaks: checksThenLeaves(HEAD, UNDONE), ...MOCKING });
  const suite = new Suite(project, 'vitest', { ...FILES, ...specs }, { node });
  suite.configure({ pool, ...(seed && { sequence: { shuffle: { files: true }, seed } }) }, { reuse: true });
  if (plain) await suite.pass({ plain, env: DEBUG });
  assert.deepEqual((await suite.pass({ workers, env: DEBUG })).notes, []);
  assert.equal(filesByWorker(suite).length, workers);
}

export async function workersRetire(project, { pool, node }) {
  const specs = Object.entries(LASTING).map(([name, code]) => [
    `${name}.spec.js`,
    `${HEAD} it('runs', async () => { ${code}; });`,
  ]);
  const last = { 'z.spec.js': `${LOGS_WORKER} it('runs', () => {});` };
  const suite = new Suite(project, 'vitest', { ...FILES, ...Object.fromEntries(specs), ...last }, { node });
  const { notes } = await suite.configure({ pool }, { reuse: { fresh: ['stateful'] } }).pass();
  assert.deepEqual(notes, [
    `nestbox: reuse gained little: ${specs.length} spec files could not share a worker. NESTBOX_DEBUG=1 says why.`,
  ]);
  assert.deepEqual(
    filesByWorker(suite).flatMap((files) => files.slice(0, -1)),
    [],
  );
}

/** A project that does not extend the root config is given its setup file late, as every project is by `compare`. */
export async function reachesProjectsAndCompare(project, compare) {
  const spec = `${LOGS_WORKER} import { Test } from '@nestjs/testing';
    const builder = () => Test.createTestingModule({}).overrideProvider('x').useValue(1);
    it('has the options', async () => void (builder().only && (await expect(builder().compile()).rejects.toThrow('UNUSED'))));`;
  const suite = new Suite(project, 'vitest', copies(3, { spec }));
  suite.configure({ projects: [{ test: { name: 'own', globals: true } }] }, { reuse: !compare, warnings: 'error' });
  const cli = [bin(project, 'nestbox'), 'compare', '--fast', 'vitest', '--maxWorkers=1'];
  await (compare ? suite.here.node(cli) : suite.pass());
  const served = filesByWorker(suite).map((files) => files.length);
  assert.deepEqual(served, compare ? [1, 1, 1, 3, 3, 1, 1, 1] : [3]);
}

export async function failuresStay(project) {
  const suite = new Suite(project, 'vitest', {
    ...copies(2, {
      'a-passes': "it('passes', () => {});",
      'b-fails': "it('is wrong', () => expect(1).toBe(2));",
      'c-fails-to-load': "import './absent.js';",
      'd-fails-to-exit': "it('exits', () => process.exit(0));",
    }),
  }).configure({}, { reuse: true });
  const { notes } = await suite.pass();
  assert.equal(notes.length, 1);
  assert.match(notes[0], /reuse.*NESTBOX_FAST=0/);

  // Only the exit code shows this one.
  suite.write({ '1-a-passes.spec.js': "it('passes', () => void Promise.reject(new Error('stray')));" });
  assert.match((await suite.pass({ args: ['a-passes'], status: 1 })).printed, /Unhandled Rejection/);
}

export async function watchMode(project) {
  const spec = `import { appendFileSync } from 'node:fs'; import { word } from './word.js';
    it('reads', () => appendFileSync('log.txt', \`\${word} \${globalThis.seen}\\n\`));
    afterAll(() => void (globalThis.seen = true));`;
  const step = (word) => [{ 'word.js': `export const word = '${word}';` }, Array(3).fill(`${word} undefined`)];
  const suite = new Suite(project, 'vitest', { ...copies(3, { spec }), ...step('old')[0] }).configure(
    {},
    { reuse: true },
  );
  await suite.watch([[{}, step('old')[1]], step('new'), step('newer')], ['--maxWorkers=2']);
}

/** Each spec file makes 4 MB that a provider, a mock and a listener hold on to. */
export async function heapStaysLevel(project, count) {
  const spec = `import { appendFileSync } from 'node:fs'; import { Test } from '@nestjs/testing'; import { Injectable } from '@nestjs/common';
    const ballast = Array.from({ length: 500_000 }, (_, n) => n + 0.5);
    class Store { read = vi.fn(() => ballast); onModuleDestroy() {} }
    Injectable()(Store);
    it('compiles', async () => {
      gc();
      appendFileSync('log.txt', \`\${process.pid} \${process.memoryUsage().heapUsed}\\n\`);
      process.on('mine', () => ballast);
      vi.spyOn(console, 'info').mockImplementation(() => ballast);
      const module = await Test.createTestingModule({ providers: [Store] }).compile();
      await module.createNestApplication().init();
      expect(module.get(Store).read()).toBe(ballast);
    });`;
  const suite = new Suite(project, 'vitest', copies(count, { spec }));
  await suite.configure({ execArgv: ['--expose-gc'] }, { reuse: true }).pass();
  const [heaps, ...others] = filesByWorker(suite);
  assert.deepEqual(others, []);
  const growth = (heaps.at(-1) - heaps[4]) / (count - 5);
  assert.ok(growth < 200_000, `The heap grew by ${growth} bytes for each spec file: ${heaps}`);
}

export async function saysWhenOff(project, config, reason) {
  const suite = new Suite(project, 'vitest', copies(2, { spec: `${LOGS_WORKER} it('runs', () => {});` }));
  const { notes } = await suite.configure(config, { reuse: true }).pass();
  assert.deepEqual(notes, [`nestbox: reuse is off in this run: ${reason}.`]);
}
