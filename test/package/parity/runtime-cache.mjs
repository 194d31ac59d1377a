// What the Jest runtime remembers from one spec file must not change what a later one gets.
import { Suite, installed } from './suite.mjs';

const FILES = {
  ...installed('post', { 'index.js': "exports.send = () => 'sent';" }),
  ...installed('office', { 'index.js': "exports.send = () => require('post').send();" }),
  ...installed(
    'sided',
    { 'index.js': "module.exports = 'default';", 'edge.js': "module.exports = 'edge';" },
    { exports: { edge: './edge.js', default: './index.js' } },
  ),
  ...installed('above-sided', { 'index.js': "module.exports = require('sided');" }),
  ...installed('inspector-of-modules', {
    'index.js': 'exports.facts = [typeof module.constructor, Object.keys(module).sort()];',
  }),
  'desk.js': "exports.send = () => require('office').send();",
  'folder/tool.js': "module.exports = 'tool';",
  'folder/__mocks__/tool.js': "module.exports = 'manual ' + jest.requireActual('../tool');",
  'folder/user.js': "module.exports = require('./tool');",
};

const EDGE = '/** @jest-environment-options {"customExportConditions":["edge"]} */';
const MOCK = "() => ({ send: () => 'mock' })";
const STEPS = {
  real: '',
  edge: EDGE,
  'edge-mock': `${EDGE} jest.mock('post', ${MOCK}); jest.mock('sided', () => 'mock');`,
  virtual: `jest.mock('post', ${MOCK}, { virtual: true });`,
  'virtual-path': "jest.mock('./folder/tool', () => 'mock', { virtual: true });",
  'by-path': `jest.mock('./node_modules/post/index.js', ${MOCK});`,
  set: "jest.setMock('post', { send: () => 'set' });",
  manual: "jest.mock('./folder/tool');",
  deep: "jest.enableAutomock(); jest.deepUnmock('./desk'); jest.unmock('node:fs');",
};

/** Each spec logs what it sees. Every kind runs twice, so that it both fills the cache and meets it. */
export async function cacheKeepsNothing(project) {
  const spec = (head) => `${head}
    it('looks', () => {
      const seen = [require('./desk').send(), require('above-sided'), require('./folder/user'), require('inspector-of-modules').facts];
      process.getBuiltinModule('node:fs').appendFileSync('log.txt', JSON.stringify(seen) + '\\n');
    });`;
  const specs = [1, 2].flatMap((n) => Object.values(STEPS).map((head, index) => [`${n}${index}.spec.js`, spec(head)]));
  await new Suite(project, 'jest', { ...FILES, ...Object.fromEntries(specs) }).compare({ sameLog: true });
}
