import { join } from 'node:path';
import { configSteps } from '../../../../src/cli/compare/report/config-steps';
import { project } from '../../project';

function linesFor(name: string, content: string | object, fast = false): string {
  const cwd = project({ [name]: content }, ['nestbox']);
  const runner = name.startsWith('vitest') ? 'vitest' : 'jest';
  const steps = configSteps({ cwd, runner }, { configFile: join(cwd, name), isConfigured: false }, fast);
  return steps.flatMap(({ instruction, lines }) => [instruction, ...lines]).join('\n');
}

it.each<[string, string | object, string]>([
  ['package.json', { jest: { rootDir: 'src' } }, 'the "jest" field of package.json\n"preset": "nestbox",'],
  ['package.json', {}, '"jest": { "preset": "nestbox" },'],
  ['package.json', { jest: { preset: 'ts-jest' } }, `jest.config.cjs\nmodule.exports = require('nestbox/jest')`],
  ['e2e.json', '{ // why\n"preset": "ts-jest" }', 'withNestbox({\n  "preset": "ts-jest"\n});'],
  ['jest.config.js', 'module.exports = {};', "module.exports = require('nestbox/jest').withNestbox(module.exports);"],
  ['jest.config.ts', 'const mine = {};\nexport default mine;\n', 'export default withNestbox(mine);'],
  ['vitest.config.mts', 'export default {};', 'plugins: [nestbox()],'],
])('gives the lines for %s with %j', (name, content, expected) => {
  expect(linesFor(name, content)).toContain(expected);
});

it('gives the option that --fast has turned on', () => {
  expect(linesFor('vitest.config.ts', '', true)).toContain('nestbox({ reuse: true })');
});
