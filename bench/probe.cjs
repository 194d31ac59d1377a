// Takes one measurement in a process of its own, with the packages of the current directory, and prints the number.
// Usage: node --expose-gc probe.cjs <measurement> <package> [shape] [size]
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

function endToEnd() {
  class Routes {
    index() {
      return 'ok';
    }
  }
  common.Get()(Routes.prototype, 'index', Object.getOwnPropertyDescriptor(Routes.prototype, 'index'));
  common.Controller()(Routes);
  const compile = compiler([Routes]);
  return async () => {
    const app = await (await compile()).createNestApplication().init();
    await load('supertest')(app.getHttpServer()).get('/').expect('ok');
    await app.close();
  };
}

const MEASUREMENTS = {
  import: () => timed(() => load(name)),
  first: () => timed(compiler()),
  compile: () => typical(compiler()),
  e2e: () => typical(endToEnd()),
  firstE2e: () => (load('supertest'), timed(() => endToEnd()())),
  async heap() {
    const compile = compiler();
    const used = () => (global.gc(), process.memoryUsage().heapUsed);
    for (let round = 0; round < 3; round++) await compile();
    const before = used();
    const held = [];
    while (held.length < 10) held.push(await compile());
    return (used() - before) / held.length / 1024;
  },
};

MEASUREMENTS[measurement]().then((result) => console.log(result));
