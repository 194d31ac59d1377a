// Runs specs against the built package in projects that have their own dependencies.
// Usage: npm run build && node test/compat/run.mjs [fixture…]
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';

const here = import.meta.dirname;
const root = join(here, '../..');

const jest = ['node_modules/jest/bin/jest.js'];
const RUNNERS = {
  Jest: jest,
  'Jest (ESM)': ['--experimental-vm-modules', '--disable-warning=ExperimentalWarning', ...jest],
  Vitest: ['node_modules/vitest/vitest.mjs', 'run'],
};

/** `shared` are folders of specs, which are copied into the fixture so that their imports resolve there. */
const FIXTURES = {
  nest10: { shared: ['../parity', 'alias'], runners: ['Jest'] },
  nest11: { shared: ['ecosystem'], runners: ['Jest'] },
  nest12: { shared: ['../parity', 'alias', 'ecosystem'], runners: ['Vitest', 'Jest (ESM)'] },
  'test-bed': { shared: [], runners: ['Jest'] },
};

function succeeds(command, args, cwd, env = {}) {
  return new Promise((resolve) => {
    const child = spawn(command, args, { cwd, env: { ...process.env, ...env }, stdio: 'inherit' });
    child.on('error', (error) => console.error(error.message));
    child.on('close', (code) => resolve(code === 0));
  });
}

async function install(folder) {
  const hash = createHash('sha256');
  for (const file of ['package.json', 'package-lock.json']) hash.update(readFileSync(join(folder, file)));
  const wanted = hash.digest('hex');
  const stamp = join(folder, 'node_modules/.installed');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return true;

  const options = ['--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund', '--loglevel=error'];
  const installed = await succeeds('npm', ['ci', ...options], folder);
  if (installed) writeFileSync(stamp, wanted);
  return installed;
}

/** A copy, because from a link nestbox would resolve its peers in this repository. */
function copyInto(target, sources) {
  rmSync(target, { recursive: true, force: true });
  for (const source of sources) cpSync(source, join(target, basename(source)), { recursive: true });
}

function quit(message) {
  console.error(message);
  process.exit(2);
}

const names = process.argv.length > 2 ? [...new Set(process.argv.slice(2))] : Object.keys(FIXTURES);
const unknown = names.filter((name) => !Object.hasOwn(FIXTURES, name));
if (unknown.length > 0) quit(`No fixture ${unknown.join(', ')}. There are: ${Object.keys(FIXTURES).join(', ')}.`);
if (!existsSync(join(root, 'dist/index.js'))) quit('dist/ is missing.\nFix: npm run build');

const installed = await Promise.all(names.map((name) => install(join(here, name))));
const results = [];
for (const [index, name] of names.entries()) {
  if (!installed[index]) {
    results.push({ title: `${name}, npm ci`, passed: false });
    continue;
  }
  const folder = join(here, name);
  const { shared, runners } = FIXTURES[name];
  const specs = shared.map((path) => join(here, path));
  copyInto(join(folder, 'node_modules/nestbox'), [join(root, 'package.json'), join(root, 'dist')]);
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
