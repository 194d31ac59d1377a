import { existsSync, readdirSync } from 'node:fs';
import { installLab } from '../harness/labs.mjs';
import { bin } from '../harness/project.mjs';
import { nodeOf } from '../harness/targets.mjs';
import { jest, nodeTest, sandbox, vitest } from './runners.mjs';
import { FORMATS, JEST_SPECS, SPECS, addDropIn, bare, describeFull, nest, noNest, tools } from './support.mjs';

describe.each(FORMATS)('in a project of the type %s', (type) => {
  describe.each([
    ['Nest 11', nest(11), SPECS],
    ['no Nest', noNest, ['own']],
  ])('with %s', (_, project, specs) => {
    const forJest = { type, specs: [...specs, 'doubles'] };

    it('specs pass on ts-jest', () => jest(project, { ...forJest, transform: 'ts-jest' }));
    it('specs pass on Jest with SWC', () => jest(project, forJest));
    it('specs pass on Vitest', () => vitest(project, { type, specs }));
    it('specs pass on node:test', () => nodeTest(project === noNest ? bare : project, { tools, type, specs }));
  });
});

describe('the doubles of jest-mock work', () => {
  const bun = () => tools.path('node_modules/@oven', readdirSync(tools.path('node_modules/@oven'))[0], 'bin/bun');

  it.each([
    ['node:test', () => [process.execPath, '--test', '--test-reporter=tap'], /# pass 3/],
    ['Mocha', () => [process.execPath, bin(tools, 'mocha')], /3 passing/],
    ['Bun', () => [bun(), 'test'], /3 pass/],
  ])('on %s', async (_, commandLine, summary) => {
    const here = sandbox(nest(11));
    const [command, ...args] = commandLine();
    const { output, ended } = here.start(command, [...args, here.add('other-runners/doubles.test.cjs')]);

    expect(await ended, output.stdout + output.stderr).toBe(0);
    expect(output.stdout + output.stderr).toMatch(summary);
  });
});

describeFull('with FULL=1', () => {
  const node = nodeOf(24);
  beforeAll(() => installLab('node-24'), 120_000);

  it('specs pass on Jest with Nest 12', () => jest(nest(12), { type: 'module', specs: JEST_SPECS }));
  it('specs pass on Vitest with Nest 12', () => vitest(nest(12), { type: 'module', specs: SPECS }));

  describe.each([
    [11, 'commonjs'],
    [12, 'module'],
  ])('on Node 24 with Nest %s', (major, type) => {
    // Types are checked only for CommonJS, from which Jest can load Nest 12 on Node 24.
    it('ts-jest accepts code written for @nestjs/testing', () => {
      const prepare = (here) => {
        addDropIn(here);
        here.add('types/doubles.ts');
      };
      return jest(nest(major), {
        type: 'commonjs',
        specs: ['types'],
        transform: 'ts-jest',
        requireEsm: true,
        prepare,
        node,
      });
    });
    it('specs pass on Jest', () => jest(nest(major), { type, specs: JEST_SPECS, node }));
    it('specs pass on Vitest', () => vitest(nest(major), { type, specs: SPECS, node }));
  });

  describe.each(FORMATS)('in a project of the type %s', (type) => {
    it('specs pass on node:test with Nest 12', () => nodeTest(nest(12), { tools, type, specs: SPECS }));
    it('they do so on Node 24', () => nodeTest(nest(12), { tools, type, specs: SPECS, node }));
    it('specs pass on Jest with Nest 10 and reflect-metadata 0.1', () => {
      expect(existsSync(nest(10).path('node_modules/nestbox/node_modules/reflect-metadata'))).toBe(false);
      return jest(nest(10), { type, specs: JEST_SPECS });
    });
  });
});
