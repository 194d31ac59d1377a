import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { labDirectory } from '../../harness/labs.mjs';
import { EVERY_JEST, JESTS } from '../../harness/targets.mjs';
import { Suite } from '../../harness/suite.mjs';

it.each(EVERY_JEST)('$name: every project and helper package gets nestbox', async (target) => {
  const suite = new Suite(target, ['jest-projects', 'helper-packages']).configure({ projects: ['<rootDir>/apps/*'] });
  expect(await suite.pass({ workers: 2, args: ['--no-cache'] })).toMatchObject({ tests: { length: 4 }, notes: [] });
  for (const [projects, length] of [
    [['<rootDir>/apps/*'], 4],
    [['<rootDir>/apps/web'], 1],
  ]) {
    suite.write({ 'jest.config.cjs': `module.exports = ${JSON.stringify({ preset: 'nestbox', projects })};` });
    expect(await suite.pass()).toMatchObject({ tests: { length }, notes: [] });
  }
});

it.each(EVERY_JEST)("$name: a project's preset does not reach the other projects", async (target) => {
  const suite = new Suite(target, ['jest-projects', 'helper-packages']).write({
    'jest.config.cjs': "module.exports = { projects: ['<rootDir>/apps/*'] };",
    'apps/api/jest.config.js': "module.exports = { preset: 'nestbox', transform: {} };",
  });
  expect(Object.keys((await suite.run()).failures)).toEqual(['failed apps/web/a.spec.js: has nestbox']);
});

describe.each(JESTS)('$name', (target) => {
  it.each(['installed', 'linked'])(
    "keeps the project's transform and coverage from a nestbox that is %s",
    async (how) => {
      const suite = new Suite(target, 'compiles').write({
        'refuse.cjs': "exports.process = (code, path) => ({ code: /nestbox.dist/.test(path) ? 'throw 1' : code });",
      });
      if (how === 'linked') {
        cpSync(join(labDirectory(target.lab), 'node_modules/nestbox'), suite.here.path('vendor/nestbox'), {
          recursive: true,
        });
        mkdirSync(suite.here.path('node_modules'));
        symlinkSync(suite.here.path('vendor/nestbox'), suite.here.path('node_modules/nestbox'), 'junction');
      }
      suite.configure({
        transform: { '\\.js$': './refuse.cjs' },
        transformIgnorePatterns: [],
        coverageReporters: ['none'],
      });
      await suite.compare({ args: ['--coverage'] });
    },
  );
});
