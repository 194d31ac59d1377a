// Bundles each entry point into one file, since Jest loads every file again for each spec, and writes the types.
import { execFileSync } from 'node:child_process';
import { copyFileSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { posix } from 'node:path';
import { build } from 'esbuild';

const entries = { index: 'index', vitest: 'vitest', react: 'react/index' };
const source = (name) => [name, `src/${entries[name]}.ts`];
const common = { bundle: true, packages: 'external', platform: 'node', target: 'node20', outdir: 'dist' };
const esm = { ...common, format: 'esm', outExtension: { '.js': '.mjs' }, define: { __filename: 'import.meta.url' } };

rmSync('dist', { recursive: true, force: true });
await Promise.all([
  build({ ...common, format: 'cjs', entryPoints: Object.fromEntries(['index', 'react'].map(source)) }),
  build({ ...esm, splitting: true, entryPoints: Object.fromEntries(['index', 'vitest'].map(source)) }),
  build({ ...esm, platform: 'neutral', entryPoints: Object.fromEntries([source('react')]) }),
]);

renameSync('dist/index.js', 'dist/main.js');
writeFileSync('dist/main.json', JSON.stringify(readFileSync('dist/main.js', 'utf8')));
copyFileSync('scripts/entry.cjs', 'dist/index.js');

// Vitest refuses to be required, but an ES module that imports it may be.
writeFileSync('dist/vitest.js', "module.exports = require('./vitest.mjs');\n");

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
execFileSync(process.execPath, [tsc, '--noEmit', 'false', '--emitDeclarationOnly'], { stdio: 'inherit' });

// Both formats share one set of declarations, so a type is the same whichever way it was imported.
for (const [name, path] of Object.entries(entries)) {
  const file = `dist/types/${path}.d.ts`;
  const text = readFileSync(file, 'utf8').replace(
    /'(\.[^']*)'/g,
    (_, specifier) => `'./${posix.join('types', posix.dirname(path), specifier)}.js'`,
  );
  rmSync(file);
  for (const extension of ['d.ts', 'd.mts']) writeFileSync(`dist/${name}.${extension}`, text);
}
