// A run prints a warning once for each place in the user's code, in the mode that its code has been given.
import assert from 'node:assert/strict';
import { Suite, prelude } from './suite.mjs';

/** Four spec files that use the two lines of a helper at which an override is unused. */
function withHelper(project, runner) {
  const isJest = runner === 'jest';
  const spec = (name) => `${isJest ? "const helper = require('./helper');" : "import helper from './helper.js';"}
    it('compiles', () => helper.${name}());`;
  const unused = "Test.createTestingModule({}).overrideProvider('MAILER').useValue(1).compile()";
  return new Suite(project, runner, {
    'helper.js': [
      prelude(runner).replaceAll('\n', ' '),
      `${isJest ? 'module.exports =' : 'export default'} {`,
      `  first: () => ${unused},`,
      '',
      `  second: () => ${unused},`,
      '};',
    ].join('\n'),
    ...Object.fromEntries(['first', 'first', 'first', 'second'].map((name, n) => [`${n}.spec.js`, spec(name)])),
  });
}

export async function warnsOnce(project, runner) {
  const suite = withHelper(project, runner).configure({}, { warnings: { default: 'error', UNUSED_OVERRIDE: 'print' } });
  // Without its timings, Jest does not run a few quick files in one process.
  const { status, notes, printed } = await suite.run({ workers: 2, args: runner === 'jest' ? ['--no-cache'] : [] });
  assert.deepEqual([status, notes.length], [0, 2], printed);
  assert.deepEqual(printed.match(/(?<=At: .*)helper\.js:\d+/g).sort(), ['helper.js:3', 'helper.js:5']);
}

export async function modeForEachCode(project, runner) {
  const suite = withHelper(project, runner);
  const run = (warnings) => suite.configure({}, { warnings }).run({ args: ['3.spec'] });
  const silent = await run({ default: 'error', UNUSED_OVERRIDE: 'silent' });
  assert.deepEqual([silent.tests, silent.notes], [['passed 3.spec.js: compiles'], []]);
  const strict = await run({ default: 'silent', UNUSED_OVERRIDE: 'error' });
  assert.deepEqual([strict.status, strict.tests], [1, ['failed 3.spec.js: compiles']]);
}
