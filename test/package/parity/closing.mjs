// Closing what a spec left open runs code that the spec never ran. None of it may reach the result of the run.
import assert from 'node:assert/strict';
import { PLAIN, Suite, prelude } from './suite.mjs';

/** What a closing hook may do, and would fail or end a run if a spec did it. */
const MISDEEDS = {
  exit: 'process.exit(0);',
  exitLater: 'setTimeout(() => process.exit(0), 20);',
  exitCode: 'process.exitCode = 3;',
  signal: "process.kill(process.pid, 'SIGTERM');",
  logs: "console.log('NOISE'); console.error('NOISE'); process.stdout.write('NOISE');",
  logsLater: "sleep(150).then(() => console.log('NOISE'));",
  logsAfterReading: "process.getBuiltinModule('node:fs').readFile('package.json', () => console.log('NOISE'));",
  throws: "throw new Error('NOISE');",
  throwsLater: "setTimeout(() => { throw new Error('NOISE'); }, 5); await sleep(30);",
  throwsNextTick: "process.nextTick(() => { throw new Error('NOISE'); });",
  rejects: "Promise.reject(new Error('NOISE'));",
  ticks: "setInterval(() => console.log('NOISE'), 10);",
};

const leaves = (runner, members, more = '') => `${prelude(runner)}
  it('leaves a module open', async () => {
    await (await compile(class Job { ${members} })).init();
    ${more}
  });`;

export async function hooksChangeNothing(project, runner) {
  const providers = Object.entries(MISDEEDS).map(
    ([name, code]) => `class Job_${name} { async onModuleDestroy() { log('${name}'); ${code} } }`,
  );
  const suite = new Suite(project, runner, {
    'a.spec.js': `${prelude(runner)}
      class Unstarted { onModuleInit() {} onModuleDestroy() { log('unstarted'); } }
      class Loop {
        onModuleInit() { this.ended = (async () => { while (!this.stops) await new Promise((go) => wait(go, 20).unref()); process.exit(0); })(); }
        async onModuleDestroy() { this.stops = true; await this.ended; }
      }
      const wait = setTimeout;
      it('leaves modules open', async () => {
        for (const provider of [Loop, ${providers}]) await (await compile(provider)).init();
        await compile(Unstarted);
        runner.useFakeTimers();
      });`,
    'b.spec.js': "it('outlasts what the hooks started', () => new Promise((resolve) => setTimeout(resolve, 300)));",
  });
  const { ours } = await suite.compare();
  assert.deepEqual(ours.log.sort(), Object.keys(MISDEEDS).sort());
  assert.doesNotMatch(ours.printed, /NOISE/);
}

export async function hooksAreNotCovered(project, runner, providers) {
  const isJest = runner === 'jest';
  const spec = `${prelude(runner)} ${isJest ? "const Pool = require('./pool');" : "import Pool from './pool.js';"}
    it('starts', async () => expect((await (await compile(Pool)).init()).get(Pool).isOpen).toBe(true));`;
  const suite = new Suite(project, runner, {
    'pool.js': `${isJest ? 'module.exports =' : 'export default'} class Pool {
      onModuleInit() {
        this.isOpen = true;
      }
      onModuleDestroy() {
        process.getBuiltinModule('node:fs').appendFileSync('log.txt', 'closed\\n');
      }
    };`,
    'a.spec.js': spec,
    'b.spec.js': spec,
  });
  for (const provider of providers) {
    suite.configure(
      isJest
        ? { coverageProvider: provider, coverageReporters: ['none'], coverageThreshold: { global: { functions: 100 } } }
        : { coverage: { provider, reporter: [], thresholds: { functions: 100 } } },
    );
    const { ours } = await suite.compare({ args: ['--coverage'], status: 1 });
    assert.deepEqual(Object.values(ours.coverage['pool.js'].f).slice(-2), [2, 0]);
    assert.deepEqual(ours.log, ['closed', 'closed']);
  }
}

/** The plain run of these would never end. That this one does shows that the timers and the servers were closed. */
export async function runnerExits(project, runner) {
  const listens = `${prelude(runner)}
    const { existsSync, readFileSync, writeFileSync } = process.getBuiltinModule('node:fs');
    class Ticker { timer = setInterval(() => {}, 1000); onModuleInit() {} onModuleDestroy() { clearInterval(this.timer); log('ticker'); } }
    afterAll(() => log('afterAll'));
    it('listens on the port of the spec file before', async () => {
      await compile(Ticker);
      const app = (await compile()).createNestApplication();
      await app.listen(existsSync('port') ? Number(readFileSync('port', 'utf8')) : 0, '127.0.0.1');
      writeFileSync('port', String(app.getHttpServer().address().port));
      expect((await fetch(await app.getUrl())).status).toBe(404);
    });`;
  const suite = new Suite(project, runner, {
    'a.spec.js': listens,
    'b.spec.js': listens,
    'c.spec.js': `${prelude(runner)}
      class Poller {
        constructor() { this.poll(); }
        poll() { this.timer = setTimeout(() => this.poll(), 500); }
        onModuleInit() {}
        onModuleDestroy() { clearTimeout(this.timer); log('poller'); }
      }
      it('polls from the start', async () => void (await compile(Poller)));`,
    'd.spec.js': `${prelude(runner)}
      class Faulty { timer = setInterval(() => this.ticks++ > 150 && clearInterval(this.timer), 20); ticks = 0; onModuleDestroy() { throw new Error('no client'); } }
      class Stuck { onModuleDestroy() { return new Promise(() => {}); } }
      it('cannot be closed', async () => void (await compile(Faulty, Stuck)));`,
  }).configure({}, { warnings: 'error' });
  const { notes } = await suite.pass();
  assert.deepEqual(suite.lines('log.txt'), ['afterAll', 'ticker', 'afterAll', 'ticker', 'poller']);
  assert.deepEqual(
    notes.map((note) => note.replace(/CLOSE_FAILED .*d\.spec\.js left a module open.*it, /, '')).sort(),
    [
      'nestbox: Faulty.onModuleDestroy() threw: no client',
      'nestbox: Stuck.onModuleDestroy() did not finish within 2 seconds.',
    ],
  );
}

/** What a spec does after its last test, and fails a plain Jest run. */
export const LATE_FAULTS = {
  'a log after an await': "sleep(300).then(() => console.log('late'));",
  'a log in a timer': "setTimeout(() => console.log('late'), 300);",
  'a rejection': "sleep(300).then(() => { throw new Error('late'); });",
  'an error in a timer': "setTimeout(() => { throw new Error('late'); }, 300);",
  'a require': "setTimeout(() => { try { require('./late'); } catch {} }, 300);",
};

/** Each comes while a slow hook is closing. Vitest has stopped a plain worker by then, so there it is no fault. */
export async function lateFaultsStay(project, runner, names) {
  const suite = new Suite(project, runner, { 'late.js': '' });
  for (const name of names) {
    suite.write({
      'a.spec.js': leaves(runner, 'onModuleDestroy() { return sleep(600); }', LATE_FAULTS[name]),
    });
    for (const env of [PLAIN, {}]) {
      const { status, printed } = await suite.run({ env });
      assert.equal(
        status,
        Number(runner === 'jest'),
        `${name}, ${env === PLAIN ? 'plain' : 'with nestbox'}:\n${printed}`,
      );
    }
  }
}

export async function sharedContext(project) {
  const spec = leaves('jest', "onModuleDestroy() { log('closed'); console.log('NOISE'); }");
  const suite = new Suite(project, 'jest', { 'a.spec.js': spec, 'b.spec.js': spec, 'c.spec.js': spec });
  const { ours } = await suite.configure({ testEnvironment: 'jest-environment-node-single-context' }).compare();
  assert.deepEqual(ours.log, ['closed', 'closed', 'closed']);
}
