// What a spec has mocked or reset must not reach nestbox.
import { Suite, prelude } from './suite.mjs';

const ROUTES = `class Routes { find() { throw new common.NotFoundException(); } }
  common.Get()(Routes.prototype, 'find', Object.getOwnPropertyDescriptor(Routes.prototype, 'find'));
  common.Controller()(Routes);
  async function status() {
    const app = (await Test.createTestingModule({ controllers: [Routes] }).compile()).createNestApplication();
    await app.listen(0, '127.0.0.1');
    try { return (await fetch(await app.getUrl())).status; } finally { await app.close(); }
  }`;
const ANSWERS = "it('answers', async () => expect(await status()).toBe(404));";
const COMPILES = "expect((await compile({ provide: 'x', useValue: 1 })).get('x')).toBe(1);";

export async function mocksStayOut(project) {
  const spec = (head, body) =>
    `${head}\n${prelude('jest')} const common = require('@nestjs/common'); ${ROUTES} ${body}`;
  const actual = "...jest.requireActual('@nestjs/common')";
  const suite = new Suite(project, 'jest', {
    'src/app/mock-fs.spec.js': spec(
      "const disk = require('mock-fs'); afterEach(() => disk.restore());",
      `it('compiles', async () => { disk({}); ${COMPILES} await (await compile()).init(); });`,
    ),
    'src/app/spied-fs.spec.js': spec(
      '',
      `it('compiles', async () => {
        const read = jest.spyOn(require('fs'), 'readFileSync').mockReturnValue('{}');
        try { ${COMPILES} expect(read).not.toHaveBeenCalled(); } finally { read.mockRestore(); }
      });`,
    ),
    'src/app/mocked-node.spec.js': spec(
      "jest.mock('fs'); jest.mock('path'); jest.mock('os');",
      `it('compiles', async () => { ${COMPILES} });`,
    ),
    'src/app/logger.spec.js': spec(
      `jest.mock('@nestjs/common', () => ({ ${actual}, Logger: Object.assign(jest.fn(() => ({ log() {} })), { overrideLogger() {} }) }));`,
      `it('compiles', async () => { ${COMPILES} });`,
    ),
    'src/app/reset.spec.js': spec('beforeEach(() => void jest.resetModules());', ANSWERS),
    'src/app/mapped.spec.js': spec("require('src/word');", ANSWERS),
    'src/word.js': '',
  });
  await suite.configure({ moduleNameMapper: { 'src/(.*)': '<rootDir>/src/$1' } }).compare();
}

export async function resetsInEsm(project) {
  const spec = (reset) =>
    `${prelude('jest', 'module')} import * as common from '@nestjs/common'; ${ROUTES} ${reset} ${ANSWERS}`;
  const files = { 'hook.spec.js': spec('beforeEach(() => void jest.resetModules());') };
  const suite = new Suite(project, 'jest', files, { type: 'module', nodeFlags: ['--experimental-vm-modules'] });
  await suite.compare();
}
