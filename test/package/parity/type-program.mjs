// ts-jest's program of the whole project is made only when a file has to be compiled, and checks what it always did.
import assert from 'node:assert/strict';
import { Suite } from './suite.mjs';

const LIMIT_MS = 2000;
const DECLARED = 'declare const it: any, expect: any, require: any, setTimeout: any; export {};';

export async function programWaits(project) {
  const suite = new Suite(project, 'jest', {
    'tsconfig.json': { compilerOptions: { module: 'commonjs', lib: ['es2015'], types: [], skipLibCheck: true } },
    // Stands for a large project, whose program takes longer to make than a test may.
    'compiler.cjs': `const ts = require('typescript');
      const createLanguageService = (...args) => {
        require('node:fs').appendFileSync('log.txt', 'made\\n');
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, process.env.IS_LARGE ? ${LIMIT_MS + 100} : 0);
        return ts.createLanguageService(...args);
      };
      module.exports = new Proxy({}, { get: (_, key) => (key === 'createLanguageService' ? createLanguageService : ts[key]) });`,
    'setup.ts': 'export default () => {};',
    'global.d.ts': 'type Count = number;',
    'late.ts': 'export const count: Count = 1;',
    'a.spec.ts': `${DECLARED} it('loads a file late', async () => {
      expect(require(['.', 'late'].join('/')).count).toBeTruthy();
      await new Promise((resolve) => setTimeout(resolve, 10));
    }, ${LIMIT_MS});`,
  });
  const transform = { '\\.ts$': ['ts-jest', { compiler: suite.here.path('compiler.cjs') }] };
  suite.configure({ transform, globalSetup: './setup.ts' });
  const programsIn = async (settings) => (await suite.pass(settings), suite.lines('log.txt').length);
  assert.ok((await programsIn()) > 0);
  assert.equal(await programsIn(), 0);
  suite.write({ 'late.ts': 'export const count: Count = 2;' });
  assert.equal(await programsIn({ env: { IS_LARGE: '1' } }), 1);
  suite.write({ 'late.ts': "export const count: Count = 'three';" });
  const { status, printed } = await suite.run();
  assert.deepEqual([status, /TS2322/.test(printed)], [1, true], printed);
}
