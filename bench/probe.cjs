// Takes one measurement in a process of its own, with the packages of the current directory, and prints the number.
// Usage: node probe.cjs <measurement> <package> [shape] [size]
const assert = require('node:assert/strict');
const { createRequire } = require('node:module');
const { join } = require('node:path');

const [measurement, name, shape = 'application', size = '100'] = process.argv.slice(2);
const load = createRequire(join(process.cwd(), 'package.json'));
load('reflect-metadata');
const common = load('@nestjs/common');

async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** The median of what is sampled in a second, after a second of warming up. */
async function typical(work) {
  let samples;
  for (const fewest of [2, 5]) {
    samples = [];
    for (const end = performance.now() + 1000; samples.length < fewest || performance.now() < end;)
      samples.push(await timed(work));
  }
  return samples.sort((a, b) => a - b)[samples.length >> 1];
}

function compiler(controllers = []) {
  const { imports, overridden } = require('./graphs.cjs')(common)[shape](Number(size));
  const { Test } = load(name);
  return async () => {
    const module = await Test.createTestingModule({ imports, controllers })
      .overrideProvider(overridden)
      .useValue('fake')
      .compile();
    if (module.get(overridden) !== 'fake') throw new Error('The override did not apply.');
    return module;
  };
}

/** A controller behind a guard, an interceptor and a pipe. */
async function route() {
  const { map } = load('rxjs');
  class Routes {
    find(id) {
      return { id };
    }
  }
  const target = [Routes.prototype, 'find', Object.getOwnPropertyDescriptor(Routes.prototype, 'find')];
  common.Param('id', common.ParseIntPipe)(Routes.prototype, 'find', 0);
  common.Get(':id')(...target);
  common.UseGuards({ canActivate: (context) => 'authorization' in context.switchToHttp().getRequest().headers })(
    ...target,
  );
  common.UseInterceptors({ intercept: (_context, next) => next.handle().pipe(map((data) => ({ data }))) })(...target);
  common.Controller()(Routes);
  return { Routes, module: await compiler([Routes])(), headers: { authorization: 'key' } };
}

const expectReply = ({ body }) => assert.deepEqual(body, { data: { id: 7 } });

const MEASUREMENTS = {
  /** What a spec file sees: code that has not run before. */
  firstTen() {
    const compile = compiler();
    return timed(async () => {
      for (let round = 0; round < 10; round++) await compile();
    });
  },
  compile: () => typical(compiler()),
  async invoke() {
    const { Routes, module, headers } = await route();
    return typical(async () => expectReply(await module.invoke(Routes, 'find', { params: { id: '7' }, headers })));
  },
  async supertest() {
    const { module, headers } = await route();
    const app = await module.createNestApplication().init();
    const time = await typical(async () =>
      expectReply(await load('supertest')(app.getHttpServer()).get('/7').set(headers)),
    );
    await app.close();
    return time;
  },
};

MEASUREMENTS[measurement]().then((result) => console.log(result));
