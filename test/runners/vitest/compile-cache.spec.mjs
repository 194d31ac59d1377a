// Node keeps the bytecode of the dependencies that a worker loads. That must never change what a run does.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { Suite } from '../../harness/suite.mjs';
import { VITEST_5 } from '../../harness/targets.mjs';

const SPEC = `import { word } from 'dependency'; import { log } from '../log.cjs'; it('logs', () => log(word()));`;
const dependency = (text) => ({ 'node_modules/dependency/index.js': `exports.word = () => '${text}';` });

function project(config) {
  const suite = new Suite(VITEST_5, [], { type: 'module' }).configure(config);
  suite.write({ 'a.spec.js': SPEC, '../tmp/.keep': '', ...dependency('old') });
  const TMPDIR = suite.here.path('../tmp');
  const run = async (...args) => (await suite.pass({ args, env: { TMPDIR, NODE_COMPILE_CACHE: undefined } })).log;
  const cache = join(TMPDIR, 'node-compile-cache');
  const entries = () =>
    (fs.existsSync(cache) ? fs.readdirSync(cache, { recursive: true }) : [])
      .map((name) => join(cache, name))
      .filter((path) => fs.statSync(path).isFile() && fs.readFileSync(path).includes('word'));
  return { suite, run, entries };
}

it.each(['forks', 'threads'])('runs the right code after an edit and after damage, with the pool %s', async (pool) => {
  const { suite, run, entries } = project({ pool });
  expect(await run()).toEqual(['old']);
  expect(entries()).not.toEqual([]);

  suite.write(dependency('new'));
  expect(await run()).toEqual(['new']);
  for (const path of entries()) fs.truncateSync(path, Math.floor(fs.statSync(path).size / 2));
  expect(await run()).toEqual(['new']);
});

it("keeps no bytecode under V8's coverage", async () => {
  const { run, entries } = project({ coverage: { provider: 'v8', reporter: [] } });

  expect([await run('--coverage'), entries()]).toEqual([['old'], []]);
});
