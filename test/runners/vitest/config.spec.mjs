import { existsSync, readFileSync } from 'node:fs';
import { VITESTS, VITEST_4 } from '../../harness/targets.mjs';
import { Suite } from '../../harness/suite.mjs';

it.each(VITESTS)('$name: every project and helper package gets nestbox', async (target) => {
  const suite = new Suite(target, ['vitest-projects', 'helper-packages'], { type: 'module' });
  const inline = (name, more) => ({ ...more, test: { name, globals: true, include: [`${name}/*.spec.js`] } });
  suite.configure({
    setupFiles: [suite.here.path('setup.js')],
    projects: [inline('inline'), inline('extends', { extends: true }), 'apps/*'],
  });
  expect(await suite.pass()).toMatchObject({ tests: { length: 8 }, notes: [] });
});

it('leaves a release that it does not know unpatched, with a note', async () => {
  const suite = new Suite(VITEST_4, 'parts');
  const config = readFileSync(suite.here.path('vitest.config.mjs'), 'utf8');
  const future =
    "{ name: 'future', configureVitest: ({ vitest }) => void Object.defineProperty(vitest, 'version', { value: '9.0.0' }) }";
  suite.write({ 'vitest.config.mjs': config.replace('plugins: [', `plugins: [${future}, `) });
  expect(await suite.pass({ args: ['builder'] })).toMatchObject({
    log: ['nestbox'],
    notes: [expect.stringContaining('Vitest 9.0.0 is not one')],
  });
});

it.each(VITESTS)("$name reports to compare from a project's own plugin, with coverage and a rerun", async (target) => {
  const suite = new Suite(target, [], { type: 'module' }).write({
    'vitest.config.mjs': `import { nestbox } from 'nestbox/vitest/plugin';
      export default { test: { coverage: { enabled: true, include: ['sign.js'], thresholds: { lines: 1 } },
        projects: [{ plugins: [nestbox()], test: { name: 'own', globals: true } }] } };`,
    'sign.js': 'export const sign = Math.sign;',
    'a.spec.js': `import { Test } from '@nestjs/testing'; import './sign.js';
      it('is plain', () => expect(Test.createTestingModule({}).only).toBeUndefined());`,
  });
  const { status, stdout, stderr } = await suite.command('compare', '--json', 'vitest', '--maxWorkers=1');
  expect([status, JSON.parse(stdout)], stderr).toMatchObject([
    1,
    { coverage: { files: 1, differ: 0 }, differences: [{ name: 'is plain', nestbox: Array(4).fill('failed') }] },
  ]);
  expect(existsSync(suite.here.path('coverage'))).toBe(false);
});

it.each(VITESTS)('$name is ended by compare if its config lacks the plugin', async (target) => {
  const suite = new Suite(target, [], { type: 'module' }).write({
    'vitest.config.mjs': 'export default { test: { globals: true } };',
    'a.spec.js': "it('runs', () => require('../log.cjs').log('ran'));",
  });
  const { status, stderr } = await suite.command('compare', 'vitest');
  expect([status, stderr, suite.log]).toEqual([2, expect.stringContaining('lacks nestbox'), []]);
});
