// Each runner gets a package of its own inside the project, so that its module format and settings are its own.
import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { bin } from '../harness/project.mjs';

export const COMPILER_OPTIONS = {
  target: 'es2022',
  strict: true,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
  esModuleInterop: true,
  skipLibCheck: true,
};

const swcOptions = (type) => ({
  swcrc: false,
  module: { type: type === 'module' ? 'es6' : 'commonjs' },
  jsc: {
    target: 'es2022',
    parser: { syntax: 'typescript', decorators: true },
    transform: { legacyDecorator: true, decoratorMetadata: true },
  },
});

/** A directory of its own for one check, with these specs in it. */
export function sandbox(project, type = 'commonjs', specs = []) {
  const child = project.scratch('check', { type });
  for (const name of specs) child.add(`specs/${name}.spec.ts`);
  return child;
}

export async function jest(project, { type, specs, transform = 'swc', node = process.execPath, requireEsm, prepare }) {
  const esm = type === 'module';
  // In ESM mode ts-jest reports type errors only from its asynchronous transform, which Jest does not call.
  const refused = transform === 'ts-jest' && !esm ? ['mistyped'] : [];
  const here = sandbox(project, type, [...specs, ...refused]);
  prepare?.(here);
  here.write('tsconfig.json', {
    compilerOptions: { ...COMPILER_OPTIONS, module: esm ? 'esnext' : 'commonjs', types: ['node', 'jest'] },
  });
  here.write('jest.config.json', {
    cacheDirectory: here.path('cache'),
    extensionsToTreatAsEsm: esm ? ['.ts'] : [],
    transform: { '\\.ts$': transform === 'swc' ? ['@swc/jest', swcOptions(type)] : ['ts-jest', { useESM: esm }] },
  });
  const flags = esm || requireEsm ? ['--experimental-vm-modules'] : [];
  const args = [...flags, bin(here, 'jest'), '--runInBand', '--json', '--outputFile=report.json'];
  // The refused spec makes Jest fail, so then its report decides.
  await here.run(node, args).catch((error) => {
    if (refused.length === 0 || !existsSync(here.path('report.json'))) throw error;
  });
  const { testResults, numPassedTestSuites } = here.require('./report.json');
  const messages = testResults.map(({ message }) => message).join('\n');
  if (refused.length > 0) assert.match(messages, /mistyped.*TS2559/, 'ts-jest is not checking types');
  assert.equal(numPassedTestSuites, specs.length, messages);
}

export async function vitest(project, { type, specs, node = process.execPath, required = true }) {
  const here = sandbox(project, type, specs);
  here.add('specs/doubles.spec.ts', { swap: ['nestbox', 'nestbox/vitest'] });
  if (required) here.add('specs/required.spec.mjs');
  here.write('tsconfig.json', { compilerOptions: COMPILER_OPTIONS });
  const reporters = ['--reporter=default', '--reporter=json', '--outputFile=report.json'];
  await here.run(node, [bin(here, 'vitest'), 'run', '--globals', '--maxWorkers=1', ...reporters]);
  assert.equal(here.require('./report.json').testResults.length, specs.length + (required ? 2 : 1));
}

/** @param tools Where SWC is installed, which the project itself need not see. */
export async function nodeTest(project, { tools, type, specs, node = process.execPath }) {
  const here = sandbox(project, type, specs);
  for (const name of specs) {
    const { code } = tools.require('@swc/core').transformFileSync(here.path(`${name}.spec.ts`), swcOptions(type));
    here.write(`${name}.spec.js`, code);
  }
  const globals = here.path(here.add('scripts/node-test-globals.cjs'));
  await here.run(node, ['--require', globals, '--test', ...specs.map((name) => `${name}.spec.js`)]);
}
