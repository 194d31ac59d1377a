// Usage: on-demand.mjs <import|require>, in a project that has all that nestbox could load.
import assert from 'node:assert/strict';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import Module, { createRequire, register } from 'node:module';

// Attempts are recorded, since a package that throws as it loads leaves nothing in the cache.
// A file holds them, since import hooks run on another thread.
const log = `attempts-${process.argv[2]}.txt`;
writeFileSync(log, '');
const hook = `import { appendFileSync } from 'node:fs';
export function resolve(name, context, next) {
  appendFileSync('${log}', name + '\\n');
  return next(name, context);
}`;
register(`data:text/javascript,${encodeURIComponent(hook)}`);
const original = Module.prototype.require;
Module.prototype.require = function (name) {
  if (!name.endsWith('package.json')) appendFileSync(log, `${name.replace(/.*node_modules\//, '')}\n`);
  return original.call(this, name);
};
const attempts = (pattern) => readFileSync(log, 'utf8').match(pattern) ?? [];

const load = process.argv[2] === 'import' ? (name) => import(name) : createRequire(import.meta.url);
const nestbox = await load('nestbox');

async function compileWith({ Inject, Injectable }, use = () => {}) {
  class Clock {}
  class Diary {}
  Injectable()(Clock);
  Inject(Clock)(Diary, undefined, 0);
  const module = await nestbox.Test.createTestingModule({ providers: [Clock, Diary] }).compile();
  try {
    use(await module.init());
  } finally {
    await module.close();
  }
}

await compileWith(nestbox);
assert.deepEqual(attempts(/^(@nestjs|rxjs|react|@golevelup|@jest|jest|vitest).*/gm), []);

// @nestjs/common brings rxjs with it.
const common = await load('@nestjs/common');
await compileWith(common);
assert.deepEqual(attempts(/^(@nestjs\/(?!common)|react|@golevelup|@jest|jest|vitest).*/gm), []);

await compileWith(common, (module) => module.createNestApplication());
assert.notDeepEqual(attempts(/^@nestjs\/core.*/gm), [], 'the recording misses what nestbox loads');
