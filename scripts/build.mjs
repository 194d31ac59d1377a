// Bundles each entry point into one file, since Jest loads every file again for each spec, and writes the types.
import { execFileSync } from 'node:child_process';
import { readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { posix } from 'node:path';
import { build } from 'esbuild';

/** The entries that users import, and so have types. */
const PUBLIC = {
  index: 'index',
  vitest: 'vitest',
  react: 'react/index',
  jest: 'runners/jest/config/with-nestbox',
  'vitest-plugin': 'runners/vitest/config/plugin',
  'testing-logger': 'runners/spec-file/testing-logger',
};
/** What the commands have Node, Jest and Vitest load. */
const CLI_CJS = {
  'cli-check': 'cli/check/child/main',
  'compare-guard': 'runners/compare/guard',
  'jest-compare-results': 'runners/jest/compare/results',
  'jest-compare-runtime': 'runners/jest/compare/runtime',
};
const CLI_ESM = { 'vitest-compare-probe': 'runners/vitest/compare/probe' };
/** What only a run with `skipUnchanged` loads. */
const UNCHANGED = {
  'jest-unchanged': 'runners/unchanged/jest/main',
  'jest-recorder': 'runners/unchanged/jest/worker',
  'vitest-unchanged': 'runners/unchanged/vitest/main',
  'vitest-recorder': 'runners/unchanged/vitest/worker',
};
const ENTRIES = {
  ...UNCHANGED,
  cli: 'cli/main',
  ...CLI_CJS,
  ...CLI_ESM,
  ...PUBLIC,
  'jest-runtime': 'runners/jest/worker/runtime',
  'jest-rewrite': 'runners/jest/worker/es-modules/rewrite',
  'jest-setup': 'runners/jest/spec-file/setup',
  'vitest-setup': 'runners/vitest/spec-file/setup',
  'vitest-runner': 'runners/vitest/worker/reusing-runner',
  'vitest-global-setup': 'runners/vitest/config/global-setup',
  fence: 'host/fence/preload',
  'databases-keeper': 'databases/keeper/main',
  'jest-databases': 'runners/jest/spec-file/databases',
  'jest-name-file': 'runners/jest/spec-file/name-file',
  'vitest-databases': 'runners/vitest/spec-file/databases',
  'vitest-databases-setup': 'runners/vitest/config/databases',
};

const common = { bundle: true, packages: 'external', platform: 'node', target: 'node20', outdir: 'dist' };
const cjs = { ...common, format: 'cjs' };
const esm = { ...common, format: 'esm', outExtension: { '.js': '.mjs' }, define: { __filename: 'import.meta.url' } };
const bundle = (options, ...names) =>
  build({ ...options, entryPoints: Object.fromEntries(names.map((name) => [name, `src/${ENTRIES[name]}.ts`])) });

// The libraries of these are bundled, so that nestbox has no dependency to install.
const withLibraries = { ...cjs, packages: 'bundle', metafile: true, define: { 'import.meta.url': '__filename' } };
// Its main file is UMD, whose imports a bundler cannot follow.
withLibraries.alias = { 'jsonc-parser': 'jsonc-parser/lib/esm/main.js' };

rmSync('dist', { recursive: true, force: true });
const [{ metafile }] = await Promise.all([
  bundle(withLibraries, 'cli', 'jest-rewrite', 'databases-keeper', ...Object.keys(UNCHANGED)),
  bundle(cjs, 'index', 'react', 'jest', 'jest-runtime', 'jest-setup', 'vitest-plugin', 'testing-logger'),
  bundle({ ...esm, splitting: true }, 'index', 'vitest'),
  bundle(esm, 'jest', 'vitest-plugin', 'vitest-setup', 'vitest-global-setup', 'vitest-runner', 'testing-logger'),
  bundle({ ...esm, platform: 'neutral' }, 'react'),
  bundle(cjs, 'fence', 'jest-databases', 'jest-name-file'),
  bundle(esm, 'vitest-databases', 'vitest-databases-setup'),
  bundle(cjs, ...Object.keys(CLI_CJS)),
  bundle(esm, ...Object.keys(CLI_ESM)),
]);

const libraries = new Set(Object.keys(metafile.inputs).flatMap((path) => /^.*node_modules\/[^/]+/.exec(path) ?? []));
const licenceOf = (directory) => {
  const file = readdirSync(directory).find((name) => /^licen[cs]e/i.test(name));
  return `${posix.basename(directory)}\n\n${readFileSync(`${directory}/${file}`, 'utf8')}`;
};
writeFileSync('dist/LICENSES.txt', [...libraries].sort().map(licenceOf).join('\n\n'));

// Jest reads this file for each spec, and decodes pure ASCII many times faster. esbuild leaves comments unescaped.
const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
writeFileSync('dist/index.js', readFileSync('dist/index.js', 'utf8').replace(/[\u0080-\uffff]/g, escaped));

// Vitest refuses to be required, but an ES module that imports it may be.
writeFileSync('dist/vitest.js', "module.exports = require('./vitest.mjs');\n");

if (!process.argv.includes('--no-types')) {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '--noEmit', 'false', '--emitDeclarationOnly'], { stdio: 'inherit' });

  // Both formats share one set of declarations, so a type is the same whichever way it was imported.
  for (const [name, path] of Object.entries(PUBLIC)) {
    const file = `dist/types/${path}.d.ts`;
    const text = readFileSync(file, 'utf8').replace(
      /'(\.[^']*)'/g,
      (_, specifier) => `'./${posix.join('types', posix.dirname(path), specifier)}.js'`,
    );
    rmSync(file);
    for (const extension of ['d.ts', 'd.mts']) writeFileSync(`dist/${name}.${extension}`, text);
  }
}
