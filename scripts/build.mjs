// Bundles each entry point into one file, since Jest loads every file again for each spec, and writes the types.
import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { posix } from 'node:path';
import { build } from 'esbuild';

/** The entries that users import, and so have types. */
const PUBLIC = {
  index: 'index',
  vitest: 'vitest',
  react: 'react/index',
  jest: 'runners/jest/config',
  'vitest-plugin': 'runners/vitest/plugin',
  'testing-logger': 'runners/testing-logger',
};
/** The command, and what it has Jest and Vitest load. */
const CLI_CJS = { cli: 'cli/main', 'cli-jest': 'cli/jest/launch', 'cli-jest-runtime': 'cli/jest/runtime' };
const CLI_ESM = { 'cli-vitest': 'cli/vitest/launch', 'cli-vitest-probe': 'cli/vitest/probe' };
const ENTRIES = {
  ...CLI_CJS,
  ...CLI_ESM,
  ...PUBLIC,
  'jest-runtime': 'runners/jest/runtime/sharing-runtime',
  'jest-setup': 'runners/jest/setup',
  'vitest-setup': 'runners/vitest/setup',
  'vitest-runner': 'runners/vitest/reuse/reusing-runner',
  'vitest-global-setup': 'runners/vitest/global-setup',
};

const common = { bundle: true, packages: 'external', platform: 'node', target: 'node20', outdir: 'dist' };
const cjs = { ...common, format: 'cjs' };
const esm = { ...common, format: 'esm', outExtension: { '.js': '.mjs' }, define: { __filename: 'import.meta.url' } };
const bundle = (options, ...names) =>
  build({ ...options, entryPoints: Object.fromEntries(names.map((name) => [name, `src/${ENTRIES[name]}.ts`])) });

// Under Jest each read of a global calls into the sandbox's interceptor, and a compile reads these for each provider.
// With `var` they may also be among Jest's `sandboxInjectedGlobals`.
const banner = { js: '"use strict";\nvar { Array, Boolean, Map, Object, Set, Symbol, WeakMap } = globalThis;' };

rmSync('dist', { recursive: true, force: true });
await Promise.all([
  bundle({ ...cjs, banner }, 'index'),
  bundle(cjs, 'react', 'jest', 'jest-runtime', 'jest-setup', 'vitest-plugin', 'testing-logger'),
  bundle({ ...esm, splitting: true, banner }, 'index', 'vitest'),
  bundle(esm, 'jest', 'vitest-plugin', 'vitest-setup', 'vitest-global-setup', 'vitest-runner', 'testing-logger'),
  bundle({ ...esm, platform: 'neutral' }, 'react'),
  bundle(cjs, ...Object.keys(CLI_CJS)),
  bundle(esm, ...Object.keys(CLI_ESM)),
]);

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
