// Set-ups in which a late `require` would give a second copy of Nest, to which the spec's exceptions are strangers.
import assert from 'node:assert/strict';
import { bin, sandbox } from './runners.mjs';
import { NEST } from './versions.mjs';

const APP = `class Routes { find() { throw new NotFoundException(); } }
Get()(Routes.prototype, 'find', Object.getOwnPropertyDescriptor(Routes.prototype, 'find'));
Controller()(Routes);`;
const NAMES = '{ Controller, Get, Logger, NotFoundException }';

const STATUS = `async function status(Test, Routes, logger) {
  const builder = Test.createTestingModule({ controllers: [Routes] });
  const app = (await (logger ? builder.setLogger(logger) : builder).compile()).createNestApplication();
  await app.listen(0, '127.0.0.1');
  try {
    return (await fetch(await app.getUrl())).status;
  } finally {
    await app.close();
  }
}`;

function jestProject(here, spec, config = {}) {
  here.write('routes.js', `const ${NAMES} = require('@nestjs/common');\n${APP}\nmodule.exports = Routes;`);
  here.write('one.spec.js', `${STATUS}\n${spec}`);
  here.write('jest.config.json', { transform: {}, ...config });
  return here.node([bin(here, 'jest'), '--runInBand']);
}

const AT_THE_TOP = `const { Test } = require('nestbox');
const Routes = require('./routes');
it('answers 404', async () => expect(await status(Test, Routes)).toBe(404));`;

/** Express cannot be loaded in Vitest's vm pools, so there a module stands in for the application. */
const WITHOUT_SERVER = `async function status(Test, Routes, logger) {
  const module = await Test.createTestingModule({ controllers: [Routes] }).setLogger(logger).compile();
  return (await module.invoke(Routes, 'find')).status;
}`;

async function vitestProject(project, test) {
  const here = sandbox(project, 'module');
  here.write(
    'one.spec.js',
    `import ${NAMES} from '@nestjs/common';
import { Test } from 'nestbox/vitest';
${APP}
${test.includes('vm') ? WITHOUT_SERVER : STATUS}
it('answers 404, and logs to the logger', async () => {
  const lines = [];
  expect(await status(Test, Routes, { log: (line) => lines.push(line), warn() {}, error() {} })).toBe(404);
  Logger.log('from the spec');
  expect(lines).toContain('from the spec');
});`,
  );
  here.write('vitest.config.js', `export default { test: { globals: true, ${test} } };`);
  await here.node([bin(here, 'vitest'), 'run']);
}

export const ONE_COPY_CHECKS = {
  async isolateModules({ nest }) {
    const spec = `it.each([1, 2])('answers 404', async () => {
  let Test, Routes;
  jest.isolateModules(() => ([{ Test }, Routes] = [require('nestbox'), require('./routes')]));
  expect(await status(Test, Routes)).toBe(404);
});`;
    await jestProject(sandbox(await nest[11]()), spec);
  },

  async 'resetModules, with nestbox in setupFiles'({ nest }) {
    const here = sandbox(await nest[11]());
    here.write('setup.js', "require('nestbox');");
    await jestProject(here, AT_THE_TOP, { resetModules: true, setupFiles: ['./setup.js'] });
  },

  async 'an application that was loaded apart is an error'({ nest }) {
    const spec = `require('@nestjs/core');
const { Test } = require('nestbox');
it('says so', () => {
  jest.resetModules();
  return expect(status(Test, require('./routes'))).rejects.toThrow('second copy of @nestjs/common');
});`;
    await jestProject(sandbox(await nest[11]()), spec);
  },

  async 'a package with a Nest of its own, below a hoisted nestbox'({ nest }) {
    const here = await sandbox(await nest[11]()).install('--ignore-scripts', ...NEST[10]);
    assert.match(here.require('@nestjs/core/package.json').version, /^10\./);
    await jestProject(here, AT_THE_TOP);
  },

  async 'fake timers before the import, and a mocked node:stream'({ nest }) {
    const spec = `jest.useFakeTimers();
jest.mock('stream', () => ({}));
const { Test } = require('nestbox');
it('times out', () => {
  const providers = [{ provide: 'x', useFactory: () => new Promise(() => {}) }];
  return expect(Test.createTestingModule({ providers }).compile({ timeout: 5 })).rejects.toThrow('still pending');
});`;
    await jestProject(sandbox(await nest[11]()), spec);
  },

  'Vitest inlines Nest 12': async ({ nest }) =>
    vitestProject(await nest[12](), 'server: { deps: { inline: [/@nestjs/] } }'),
  "Vitest's vmThreads on Nest 12": async ({ nest }) => vitestProject(await nest[12](), "pool: 'vmThreads'"),
  "Vitest's vmForks on Nest 12": async ({ nest }) => vitestProject(await nest[12](), "pool: 'vmForks'"),
};
