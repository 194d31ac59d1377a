import { Controller, Get, NotFoundException, Res, UseGuards } from '@nestjs/common';
import { Test } from 'nestbox';
import { execFileSync } from 'node:child_process';
import path from 'node:path';
import request from 'supertest';
import { service } from '../../support';

@Controller()
class Routes {
  @Get()
  missing() {
    throw new NotFoundException();
  }
  direct(@Res() response) {
    response.end('done');
  }
}

class Empty {}

const inFreshProcess = (script) =>
  JSON.parse(execFileSync(process.execPath, ['--expose-gc', '-e', script], { encoding: 'utf8' }));

afterEach(() => jest.useRealTimers());

it('compiles, invokes, times out and closes under fake timers', async () => {
  jest.useFakeTimers();
  const module = await Test.createTestingModule({
    controllers: [Routes],
    providers: [{ provide: 'x', useFactory: async () => 1 }],
  }).compile({ timeout: 1000 });
  expect((await module.invoke(Routes, 'direct')).body).toBe('done');
  await (await module.init()).close();
  const stuck = Test.createTestingModule({ providers: [{ provide: 'x', useFactory: () => new Promise(() => {}) }] });
  await expect(stuck.compile({ timeout: 1 })).rejects.toThrow('still pending');
  expect(jest.getTimerCount()).toBe(0);
});

it('works while the spec has mocked node:path', async () => {
  const spies = (['join', 'dirname'] as const).map((name) => jest.spyOn(path, name).mockReturnValue('/mocked'));
  try {
    const module = await Test.createTestingModule({ imports: [{ module: Empty }, { module: Empty }] }).compile();
    expect(module.get(Empty, { each: true })).toHaveLength(2);
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
});

it('finds a guard again that a spy hid during an earlier compile', async () => {
  const Guard = service('Guard');
  class Gateway {
    @UseGuards(Guard)
    ping() {}
  }
  const builder = Test.createTestingModule({ providers: [Gateway] });
  const spy = jest.spyOn(Gateway.prototype, 'ping');
  await builder.compile();
  spy.mockRestore();
  expect((await builder.compile()).get(Guard)).toBeInstanceOf(Guard);
});

it("hands over to the spec's own copy of Nest after resetModules", async () => {
  jest.resetModules();
  const User = service('User', ['x']);
  const module = await Test.createTestingModule({ controllers: [Routes], providers: [User] })
    .useMocker()
    .compile();
  const app = await module.createNestApplication().init();
  await request(app.getHttpServer()).get('/').expect(404);
  await app.close();
  expect(jest.isMockFunction(module.get(User).args[0].find)).toBe(true);
});

it('keeps nothing of 10,000 modules that were compiled and closed', () => {
  const { kept, growth, resources, listeners } = inFreshProcess(`
    const { Test, ModuleRef } = require('nestbox');
    const providers = [{ provide: 'x', useFactory: async (ref) => ({ ref, load: new Array(100).fill(0), onModuleDestroy() {} }), inject: [ModuleRef] }];
    const heap = () => (gc(), process.memoryUsage().heapUsed);
    (async () => {
      const references = [];
      let before;
      for (let round = 0; round < 11000; round++) {
        if (round === 1000) before = heap();
        const module = await Test.createTestingModule({ providers }).compile({ timeout: 60000 });
        await module.enableShutdownHooks(['SIGUSR2']).init();
        await module.createChild({});
        if (round % 1000 === 0) references.push(new WeakRef(module.get('x')));
        await module.close();
        if (round % 500 === 0) await new Promise(setImmediate);
      }
      const growth = heap() - before;
      const kept = references.filter((reference) => reference.deref()).length;
      const resources = process.getActiveResourcesInfo().filter((name) => name === 'Timeout');
      console.log(JSON.stringify({ kept, growth, resources, listeners: process.listenerCount('SIGUSR2') }));
    })();`);
  expect({ kept, resources, listeners }).toEqual({ kept: 0, resources: [], listeners: 0 });
  // Each round holds over 800 bytes, so a leak would show as megabytes.
  expect(growth).toBeLessThan(1_000_000);
}, 60_000);

it.each([
  ['nothing', '', false],
  ['an adapter', `require('@nestjs/platform-express');`, false],
  ['a logger for the module', `module.useLogger(new (require('@nestjs/common').ConsoleLogger)());`, true],
  ['a logger for Nest', `require('@nestjs/common').Logger.overrideLogger(console);`, true],
])('logs as @nestjs/testing does where Nest is not loaded until after compile(): %s', (_, between, logs) => {
  const printed = ['@nestjs/testing', 'nestbox'].map((name) => {
    const script = `require('${name}').Test.createTestingModule({}).compile().then((module) => {
      ${between}
      return module.createNestApplication().init();
    });`;
    return execFileSync(process.execPath, ['-e', script], { encoding: 'utf8' }).includes('successfully started');
  });
  expect(printed).toEqual([logs, logs]);
});

it('loads no more than the spec has, and outside a runner says to install jest-mock', () => {
  const { before, after, message } = inFreshProcess(`
    const { Test } = require('nestbox');
    const loaded = () => ['@nestjs/common', '@nestjs/core', 'rxjs', '@golevelup', 'react', 'jest-mock'].filter((name) =>
      Object.keys(require.cache).some((path) => path.replaceAll('\\\\', '/').includes('node_modules/' + name + '/')));
    (async () => {
      await (await Test.createTestingModule({ providers: [{ provide: 'x', useValue: 1 }] }).compile()).init();
      const before = loaded();
      class Routes { index() {} }
      require('@nestjs/common').Controller()(Routes);
      await (await Test.createTestingModule({ controllers: [Routes] }).compile()).invoke(Routes, 'index');
      const after = loaded();
      const Module = require('node:module'), resolve = Module._resolveFilename;
      Module._resolveFilename = (name, ...rest) => resolve(name === 'jest-mock' ? './not-installed' : name, ...rest);
      const { message } = await Test.createTestingModule({ providers: [{ provide: 'x', useValue: 1 }] }).overrideProvider('x').useMock().compile().catch((error) => error);
      console.log(JSON.stringify({ before, after, message }));
    })();`);
  expect({ before, after }).toEqual({ before: [], after: ['@nestjs/common', 'rxjs'] });
  expect(message).toMatch(/nestbox\/vitest.*install --save-dev jest-mock.*useMocker/s);
});
