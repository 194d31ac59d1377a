import { readFileSync } from 'node:fs';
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
  const suite = new Suite(VITEST_4, 'closing');
  const config = readFileSync(suite.here.path('vitest.config.mjs'), 'utf8');
  const future =
    "{ name: 'future', configureVitest: ({ vitest }) => void Object.defineProperty(vitest, 'version', { value: '9.0.0' }) }";
  suite.write({ 'vitest.config.mjs': config.replace('plugins: [', `plugins: [${future}, `) });
  expect(await suite.pass({ args: ['quiet'] })).toMatchObject({
    log: [],
    notes: [expect.stringContaining('Vitest 9.0.0 is not one')],
  });
});
