// A copy of one of the projects in runners/fixtures/, which can be run on the plain runner and with nestbox.
import * as fs from 'node:fs';
import { basename, delimiter, dirname, join, relative } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { lab as labOf } from './labs.mjs';
import { bin } from './project.mjs';

const FIXTURES = join(import.meta.dirname, '../runners/fixtures');
const PLAIN = { NESTBOX_OFF: '1' };

/** Spec files run in the order of their names. Those with "fails" in their name are expected to fail. */
export class Suite {
  /**
   * @param fixtures The names of folders in fixtures/. Their `packages` become `node_modules`.
   * @param copies How often each spec file runs, so that it meets what another has left in the worker.
   */
  constructor({ lab, runner, node }, fixtures, { copies, type = 'commonjs', nodeFlags = [] } = {}) {
    const outer = labOf(lab).scratch([fixtures].flat()[0] ?? 'generated');
    const here = outer.child('project', { type });
    Object.assign(this, { here, runner, node, nodeFlags });
    for (const name of ['log.cjs', 'nest.cjs', 'order.cjs']) fs.cpSync(join(FIXTURES, name), outer.path(name));
    for (const name of [fixtures].flat()) fs.cpSync(join(FIXTURES, name), here.directory, { recursive: true });
    if (fs.existsSync(here.path('packages'))) fs.renameSync(here.path('packages'), here.path('node_modules'));
    const specs = fs.readdirSync(here.directory, { recursive: true }).filter((name) => name.includes('.spec.'));
    for (const path of copies ? specs.map((name) => here.path(name)) : []) {
      for (let copy = 0; copy < copies; copy++) fs.cpSync(path, join(dirname(path), `${copy}-${basename(path)}`));
      fs.rmSync(path);
    }
    this.configure();
  }

  write(files) {
    for (const [name, text] of Object.entries(files)) this.here.write(name, text);
    return this;
  }

  /** @param config Jest's config, or the `test` of Vitest's. */
  configure(config = {}, options = {}) {
    const json = JSON.stringify;
    if (this.runner === 'jest') {
      const base = {
        transform: {},
        cacheDirectory: this.here.path('../cache'),
        testSequencer: this.here.path('../order.cjs'),
      };
      const all = { ...base, watchman: false, testTimeout: 60_000, ...config };
      return this.write({
        'jest.config.cjs': `module.exports = require('nestbox/jest').withNestbox(${json(all)}, ${json(options)});`,
      });
    }
    const all = { globals: true, testTimeout: 60_000, hookTimeout: 60_000, ...config };
    return this.write({
      'vitest.config.mjs': `import { nestbox } from 'nestbox/vitest/plugin'; import sequencer from '../order.cjs';
        export default { plugins: [nestbox(${json(options)})], test: { sequence: { sequencer }, ...${json(all)} } };`,
    });
  }

  /** The lines that the specs of the last run have logged. */
  get log() {
    return this.#read('log.txt').split('\n').filter(Boolean);
  }

  /** For each worker of the last run, what its spec files gave `logWorker`. */
  get workers() {
    const lines = this.log.map((line) => line.split(' '));
    return [...new Set(lines.map(([id]) => id))].map((id) => lines.flatMap((it) => (it[0] === id ? it[1] : [])));
  }

  #read(name) {
    return fs.existsSync(this.here.path(name)) ? fs.readFileSync(this.here.path(name), 'utf8') : '';
  }

  #start(program, args, env) {
    for (const name of ['report.json', 'log.txt']) fs.rmSync(this.here.path(name), { force: true });
    return this.here.start(this.node, [...this.nodeFlags, bin(this.here, program), ...args], env);
  }

  /** Runs the nestbox command. */
  async command(...args) {
    const PATH = dirname(this.node) + delimiter + process.env.PATH;
    const { output, ended } = this.#start('nestbox', args, { PATH });
    return { status: await ended, ...output };
  }

  async run({ args = [], workers = 1, env, plain } = {}) {
    const report = this.runner === 'jest' ? ['--json'] : ['run', '--reporter=default', '--reporter=json'];
    const all = [...report, '--outputFile=report.json', `--maxWorkers=${workers}`, ...args];
    const { output, ended } = this.#start(this.runner, all, { ...env, ...(plain && PLAIN) });
    const status = await ended;
    const { testResults = [], coverageMap = {} } = JSON.parse(this.#read('report.json') || '{}');
    const shown = (path) => relative(this.here.directory, path);
    const results = testResults.flatMap(({ name, status, message, assertionResults }) =>
      (assertionResults.length > 0
        ? assertionResults
        : [{ title: '(the file)', status, failureMessages: [message] }]
      ).map((test) => ({
        ...test,
        line: `${test.status} ${shown(name)}: ${test.title}`,
      })),
    );
    const printed = output.stdout + output.stderr;
    return {
      status,
      tests: results.map(({ line }) => line).sort(),
      failures: Object.fromEntries(
        results.flatMap((it) => (it.status === 'failed' ? [[it.line, it.failureMessages.join()]] : [])),
      ),
      coverage: Object.fromEntries(
        Object.entries(coverageMap).map(([path, { s, f, b }]) => [shown(path), { s, f, b }]),
      ),
      log: this.log,
      notes: printed.match(/^nestbox\b.*/gm) ?? [],
      printed,
    };
  }

  /** Checks that each spec ends as its name says. */
  async pass({ status, ...settings } = {}) {
    const run = await this.run(settings);
    const label = `${settings.plain ? 'Plain' : 'With nestbox'}:\n${run.printed}`;
    const expected = (test) =>
      /fails[\w-]*\.spec/.test(test) ? 'failed' : test.includes('skipped.spec') ? 'skipped' : 'passed';
    expect(run.tests.length, label).toBeGreaterThan(0);
    expect(
      run.tests.filter((test) => !test.startsWith(expected(test))),
      label,
    ).toEqual([]);
    expect(run.status, label).toBe(status ?? Number(run.tests.some((test) => expected(test) === 'failed')));
    return run;
  }

  /** Checks that nestbox gives the outcomes, the exit code and the coverage of the plain run, and says nothing. */
  async compare({ anyOutcome, ...settings } = {}) {
    const run = (plain) => (anyOutcome ? this.run({ ...settings, plain }) : this.pass({ ...settings, plain }));
    const [plain, ours] = [await run(true), await run(false)];
    for (const part of ['tests', 'status', 'coverage']) expect(ours[part], ours.printed).toEqual(plain[part]);
    // A failure under `reuse` comes with a line on how to run without it.
    expect(ours.notes.filter((note) => !note.includes('NESTBOX_FAST=0'))).toEqual([]);
    return { plain, ours };
  }

  /** Starts watch mode. Each step is the files to change, and the lines that the next run logs. */
  async watch(steps, args = []) {
    const { child, output, ended } = this.#start(this.runner, [
      this.runner === 'jest' ? '--watchAll' : '--watch',
      ...args,
    ]);
    const runs = () =>
      (output.stdout + output.stderr).split(/Ran all test suites|Waiting for file|Watching for file/).length;
    try {
      for (const [files, expected] of steps) {
        const before = runs();
        fs.rmSync(this.here.path('log.txt'), { force: true });
        this.write(files);
        for (let turn = 1; turn < 600 && !(runs() > before && this.log.length >= expected.length); turn++) {
          await sleep(100);
          // The watcher may not have been ready for the change.
          if (turn % 100 === 0) for (const name in files) fs.utimesSync(this.here.path(name), new Date(), new Date());
        }
        expect(this.log.slice(0, expected.length), output.stdout + output.stderr).toEqual(expected);
      }
    } finally {
      child.kill();
      await ended;
    }
  }
}
