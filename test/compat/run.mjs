// Runs specs against the built package in projects that have their own dependencies.
// Usage: npm run build && node test/compat/run.mjs [--install] [fixture…]
// --install only installs their dependencies.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { addNestbox, copyInto, install, succeeds } from './fixtures.mjs';

const here = import.meta.dirname;
const root = join(here, '../..');

const jest = ['node_modules/jest/bin/jest.js'];
const RUNNERS = {
  Jest: jest,
  'Jest (ESM)': ['--experimental-vm-modules', '--disable-warning=ExperimentalWarning', ...jest],
  Vitest: ['node_modules/vitest/vitest.mjs', 'run'],
  'node:test': ['--test', '.generated/node-test/doubles.test.cjs'],
  'Prisma generate': ['generate.mjs'],
  'TypeScript 5': ['node_modules/typescript5/bin/tsc'],
  'TypeScript 6': ['node_modules/typescript/bin/tsc'],
  'TypeScript 7': ['node_modules/typescript7/bin/tsc'],
};

/** `shared` are folders of specs, which are copied into the fixture so that their imports resolve there. */
const FIXTURES = {
  nest10: {
    shared: ['../parity', '../doubles/members', 'alias', 'config', 'node-test'],
    runners: ['Jest', 'node:test'],
  },
  nest11: { shared: ['ecosystem', 'libraries', 'config', 'node-test'], runners: ['Jest', 'node:test'] },
  nest12: { shared: ['../parity', 'alias', 'ecosystem', 'config'], runners: ['Vitest', 'Jest (ESM)'] },
  'test-bed': { shared: [], runners: ['Jest'] },
  types: { shared: [], runners: ['Prisma generate', 'TypeScript 5', 'TypeScript 6', 'TypeScript 7'] },
};

function quit(message) {
  console.error(message);
  process.exit(2);
}

const { values, positionals } = parseArgs({ options: { install: { type: 'boolean' } }, allowPositionals: true });
const names = positionals.length > 0 ? [...new Set(positionals)] : Object.keys(FIXTURES);
const unknown = names.filter((name) => !Object.hasOwn(FIXTURES, name));
if (unknown.length > 0) quit(`No fixture ${unknown.join(', ')}. There are: ${Object.keys(FIXTURES).join(', ')}.`);
if (!existsSync(join(root, 'dist/index.js'))) quit('dist/ is missing.\nFix: npm run build');

const installed = await Promise.all(names.map((name) => install(join(here, name))));
if (values.install) process.exit(installed.every(Boolean) ? 0 : 1);
const results = [];
for (const [index, name] of names.entries()) {
  if (!installed[index]) {
    results.push({ title: `${name}, npm ci`, passed: false });
    continue;
  }
  const folder = join(here, name);
  const { shared, runners } = FIXTURES[name];
  const specs = shared.map((path) => join(here, path));
  addNestbox(folder);
  copyInto(join(folder, '.generated'), specs);
  for (const runner of runners) {
    const title = `${name}, ${runner}`;
    console.log(`\n=== ${title} ===`);
    const passed = await succeeds(process.execPath, RUNNERS[runner], folder, { NESTBOX_WARNINGS: 'silent' });
    results.push({ title, passed });
  }
}

console.log();
for (const { title, passed } of results) console.log(`${passed ? 'pass' : 'FAIL'}  ${title}`);
process.exitCode = results.every(({ passed }) => passed) ? 0 : 1;
