// Wherever a config asks for nestbox, a spec gets it.
import assert from 'node:assert/strict';
import { Suite, installed } from './suite.mjs';

const HAS_NESTBOX = "it('has nestbox', () => expect(typeof Test.createTestingModule({}).only).toBe('function'));";
const requires = (from) => `const { Test } = require('${from}'); ${HAS_NESTBOX}`;
const imports = (from) => `import { Test } from '${from}'; ${HAS_NESTBOX}`;
const PEER = { peerDependencies: { '@nestjs/testing': '*' } };

const HELPERS = {
  ...installed('old-kit', { 'index.js': "exports.Test = require('@nestjs/testing').Test;" }),
  ...installed(
    '@team/kit',
    { 'index.js': "export * from './deep.js';", 'deep.js': "export {\n  Test,\n} from '@nestjs/testing';" },
    { type: 'module', ...PEER },
  ),
  ...installed(
    'outer-kit',
    { 'index.js': "export * from 'inner-kit';" },
    { type: 'module', dependencies: { 'inner-kit': '1' } },
  ),
  ...installed(
    'inner-kit',
    { 'index.js': 'import{Test as t}from"@nestjs/testing";export{t as Test};' },
    { type: 'module', ...PEER },
  ),
  ...installed(
    'late-kit',
    { 'index.js': "export const { Test } = await import('@nestjs/testing');" },
    { type: 'module', ...PEER },
  ),
};

async function expectAll(suite, count, settings) {
  const { tests, notes } = await suite.pass(settings);
  assert.deepEqual([tests.length, notes], [count, []]);
}

export async function jestProjects(project) {
  const mapper = {
    '^@(.*)$': ['<rootDir>/libs/$1', ...project.require.resolve.paths('any').map((path) => `${path}/@$1`)],
  };
  const suite = new Suite(project, 'jest', {
    ...HELPERS,
    'apps/api/jest.config.js': 'module.exports = { transform: {} };',
    'apps/api/a.spec.js': `${requires('@nestjs/testing')}
      expect(require('@nestjs/testing/testing-module').TestingModule).toBe(require('nestbox').TestingModule);
      expect(require('@nestjs/testing/services/testing-logger.service')).toBe(require('nestbox/testing-logger'));`,
    'apps/api/helper.spec.js': requires('old-kit'),
    'apps/web/package.json': { name: 'web', jest: { transform: {}, moduleNameMapper: mapper } },
    'apps/web/a.spec.js': requires('@nestjs/testing'),
  });
  await expectAll(suite.configure({ projects: ['<rootDir>/apps/*'] }), 3, { workers: 2, args: ['--no-cache'] });
  for (const projects of [['<rootDir>/apps/*'], ['<rootDir>/apps/web']]) {
    suite.write({ 'jest.config.cjs': `module.exports = ${JSON.stringify({ preset: 'nestbox', projects })};` });
    await expectAll(suite, projects[0].endsWith('*') ? 3 : 1);
  }
}

export async function vitestProjects(project) {
  const helpers = ['old-kit', '@team/kit', 'outer-kit', 'late-kit'];
  const suite = new Suite(project, 'vitest', {
    ...HELPERS,
    ...Object.fromEntries(helpers.map((name) => [`inline/${name.replace('/', '-')}.spec.js`, imports(name)])),
    'inline/a.spec.js': `${imports('@nestjs/testing')}
      expect((await import('@nestjs/testing/testing-module')).TestingModule).toBe((await import('nestbox/vitest')).TestingModule);
      expect(await import('@nestjs/testing/services/testing-logger.service')).toBe(await import('nestbox/testing-logger'));`,
    'extends/a.spec.js': imports('old-kit'),
    'setup.js': "import 'old-kit';",
    'apps/api/vitest.config.js': 'export default { test: { globals: true } };',
    'apps/api/a.spec.js': imports('@nestjs/testing'),
  });
  const inline = (name, more) => ({ ...more, test: { name, globals: true, include: [`${name}/*.spec.js`] } });
  suite.configure({
    setupFiles: [suite.here.path('setup.js')],
    projects: [inline('inline'), inline('extends', { extends: true }), 'apps/*'],
  });
  await expectAll(suite, helpers.length + 3);
}
