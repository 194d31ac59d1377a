import { join } from 'node:path';
import { readFileSync } from 'node:fs';
import { JEST_29, JEST_30 } from '../../harness/targets.mjs';
import { BOTH, PRICES, SAME_TEA, SHOP, Skipping, spec } from './support.mjs';

const COMPILER = readFileSync(join(import.meta.dirname, '../fixtures/ts-jest/compiler.cjs'), 'utf8');
const OPTIONS = { module: 'commonjs', target: 'es2022', types: ['jest', 'node'], skipLibCheck: true, rootDir: '.' };
/** Jest would run a few quick spec files in its main process, unless a worker's memory has a limit. */
const IN_WORKERS = { workerIdleMemoryLimit: '2GB' };
/** A program then takes longer to make than the tests of `late` may. */
const LARGE = { workers: 2, env: { IS_LARGE: '1' } };

function shop(target, files, config, tsJest) {
  const tsconfig = JSON.stringify({ compilerOptions: OPTIONS });
  const suite = new Skipping(target, { ...SHOP, 'compiler.cjs': COMPILER, 'tsconfig.json': tsconfig, ...files });
  const compiler = suite.here.path('compiler.cjs');
  return suite.set({ transform: { '\\.ts$': ['ts-jest', { compiler, ...tsJest }] }, ...config });
}

describe.each([JEST_30, JEST_29])('$name', (target) => {
  it('fails for a type error that ts-jest reports', async () => {
    const types = (type) => ({ 'types.ts': `export type Cents = ${type};` });
    const prices = `import type { Cents } from './types';\n${PRICES}export function unused(): Cents { return 1; }`;
    const suite = shop(target, { ...types('number'), 'prices.ts': prices });
    await suite.expectToRun(BOTH);
    await suite.expectToRun([]);
    const run = await suite.change(types('string')).run();
    expect(run, run.printed).toMatchObject({ failed: BOTH, printed: expect.stringContaining('TS2322') });
  });

  it("makes ts-jest's program once after an edit, and compiles with it for the workers", async () => {
    const suite = shop(target, { 'late.ts': 'export const count = 1;' }, IN_WORKERS);
    await suite.expectToRun(BOTH, LARGE);

    const late = `it('late', async () => { await import('./late'); await new Promise(setImmediate); }, 2000);`;
    suite.change({ ...SAME_TEA, ...spec('late', `export {};\n${late}`, '') });
    expect((await suite.expectToRun(['late', 'tea'], LARGE)).log).toEqual(['made']);
    await suite.expectToRun([], LARGE);

    const wrong = await suite.change({ 'prices.ts': PRICES.replace('4 + TAX', '4 + VAT') }).run(LARGE);
    expect(wrong).toMatchObject({ failed: BOTH, log: ['made'] });
    expect(wrong.failures).toEqual((await suite.run({ workers: 2, plain: true })).failures);
  });
});

it("fails an ES module for a type error that the main process has found for a worker, in ts-jest's words", async () => {
  const tsconfig = JSON.stringify({ compilerOptions: { ...OPTIONS, module: 'es2022' } });
  const config = { ...IN_WORKERS, extensionsToTreatAsEsm: ['.ts'] };
  const suite = shop(JEST_29, { 'tsconfig.json': tsconfig }, config, { useESM: true });
  suite.nodeFlags = ['--experimental-vm-modules'];
  await suite.expectToRun(BOTH, LARGE);

  const wrong = await suite.change({ 'prices.ts': PRICES.replace('4 + TAX', '4 + VAT') }).run(LARGE);

  expect(wrong).toMatchObject({ failed: BOTH, log: ['made'], printed: expect.stringContaining('TS2304') });
  expect(wrong.failures).toEqual((await suite.run({ workers: 2, plain: true })).failures);
});

it("makes ts-jest's program once for a run in watch mode", async () => {
  const tea = spec('tea', "import { Prices } from './prices';", "require('../log.cjs').log(new Prices().tea());");
  const suite = shop(JEST_30, tea).change({ 'pot.spec.ts': null });
  await suite.watch(
    [
      [{}, ['made', '4']],
      [{ 'prices.ts': PRICES.replace('4 + TAX', '5 + TAX') }, ['made', '5']],
    ],
    ['--maxWorkers=2'],
  );
});

it('fails for a type error that it finds while the workers run another file', async () => {
  const types = (type) => ({ 'types.ts': `export type Cents = ${type};` });
  const prices = `import type { Cents } from './types';\n${PRICES}export const LEAST: Cents = 1;`;
  const other = (body) => spec('other', 'export {};', body);
  const suite = shop(JEST_30, { ...types('number'), ...other(''), 'prices.ts': prices }, IN_WORKERS);
  await suite.expectToRun(['other', ...BOTH], { workers: 2 });

  const run = await suite.change({ ...types('string'), ...other('expect(1).toBe(1);') }).run({ workers: 2 });

  expect(run, run.printed).toMatchObject({ status: 1, ran: ['other'], failed: BOTH });
});

it('has a worker make its own program when the main process no longer answers', async () => {
  const suite = shop(JEST_30, { 'late.ts': 'export const count = 1;' }, IN_WORKERS).change({ 'tea.spec.ts': null });
  await suite.expectToRun(['pot'], { workers: 2 });
  const cutOff = "require('fs').rmSync(JSON.parse(process.env.NESTBOX_UNCHANGED!).traces, { recursive: true });";
  const late = spec('late', 'export {};', `${cutOff} expect((await import('./late')).count).toBe(1);`);

  suite.change({ ...SAME_TEA, ...late });

  expect((await suite.expectToRun(['late'], { workers: 2 })).log).toEqual(['made', 'made']);
});

it.each([JEST_30, JEST_29])('$name checks types as a global setup has left them', async (target) => {
  const types = (type) => `export type Cents = ${type};`;
  // The import has ts-jest compile the setup again in each run, before the types are written.
  const setup = `import type {} from './types';\nexport default () => require('fs').copyFileSync('schema', 'types.ts');`;
  const prices = `import type { Cents } from './types';\n${PRICES}export const LEAST: Cents = 1;`;
  const files = { 'setup.ts': setup, schema: types('number'), 'types.ts': types('number'), 'prices.ts': prices };
  const suite = shop(target, files, { ...IN_WORKERS, globalSetup: './setup.ts' });
  await suite.expectToRun(BOTH, { workers: 2 });
  const other = spec('other', "import './prices';", '');

  const run = await suite.change({ schema: types('string'), ...other }).run({ workers: 2 });

  expect(run, run.printed).toMatchObject({ failed: ['other', ...BOTH], printed: expect.stringContaining('TS2322') });
});
