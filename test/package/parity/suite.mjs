// A small project of specs, which can be run on the plain runner and with nestbox.
import assert from 'node:assert/strict';
import { existsSync, readFileSync, rmSync, utimesSync } from 'node:fs';
import { relative } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { bin, sandbox } from '../runners.mjs';

export const PLAIN = { NESTBOX_OFF: '1' };
const BY_NAME = {
  jest: `module.exports = class {
    sort(files) { return files.toSorted((a, b) => a.path.localeCompare(b.path)); }
    cacheResults() {}
  };`,
  vitest: 'class { sort(files) { return files.toSorted((a, b) => a.moduleId.localeCompare(b.moduleId)); } }',
};

/** The files of an installed package. */
export const installed = (name, files, manifest = {}) =>
  Object.fromEntries(
    Object.entries({ 'package.json': { name, version: '1.0.0', main: 'index.js', ...manifest }, ...files }).map(
      ([file, text]) => [`node_modules/${name}/${file}`, text],
    ),
  );

export class Suite {
  /**
   * Spec files run in the order of their names. Those with "fails" in their name are expected to fail.
   * @param runner 'jest' or 'vitest'.
   */
  constructor(project, runner, files, { type = runner === 'jest' ? 'commonjs' : 'module', node, nodeFlags = [] } = {}) {
    Object.assign(this, { here: sandbox(project, type), runner, node: node ?? process.execPath, nodeFlags });
    this.write(files).configure();
  }

  write(files) {
    for (const [name, text] of Object.entries(files)) this.here.write(name, text);
    return this;
  }

  /** @param config Jest's config, or the `test` of Vitest's. */
  configure(config = {}, options = {}) {
    const { here } = this;
    if (this.runner === 'jest') {
      const base = { transform: {}, cacheDirectory: here.path('../jest-cache'), testSequencer: here.path('order.cjs') };
      const args = [{ ...base, watchman: false, testTimeout: 60_000, ...config }, options].map((it) =>
        JSON.stringify(it),
      );
      const text = `module.exports = require('nestbox/jest').withNestbox(${args});`;
      return this.write({ 'order.cjs': BY_NAME.jest, 'jest.config.cjs': text });
    }
    return this.write({
      'vitest.config.mjs': `import { nestbox } from 'nestbox/vitest/plugin';
        const test = { globals: true, testTimeout: 60_000, hookTimeout: 60_000, sequence: { sequencer: ${BY_NAME.vitest} }, ...${JSON.stringify(config)} };
        export default { plugins: [nestbox(${JSON.stringify(options)})], test };`,
    });
  }

  /** The lines that the specs of the last run have appended to a file. */
  lines(name) {
    return existsSync(this.here.path(name)) ? readFileSync(this.here.path(name), 'utf8').trim().split('\n') : [];
  }

  #start(args, env) {
    for (const name of ['report.json', 'log.txt']) rmSync(this.here.path(name), { force: true });
    return this.here.start(this.node, [...this.nodeFlags, bin(this.here, this.runner), ...args], env);
  }

  async run({ args = [], workers = 1, env } = {}) {
    const { here } = this;
    const report = this.runner === 'jest' ? ['--json'] : ['run', '--reporter=default', '--reporter=json'];
    const { output, ended } = this.#start(
      [...report, '--outputFile=report.json', `--maxWorkers=${workers}`, ...args],
      env,
    );
    const status = await ended;
    const { testResults = [], coverageMap = {} } = JSON.parse(this.lines('report.json').join('\n') || '{}');
    const tests = testResults.flatMap(({ name, status, assertionResults }) => {
      const results = assertionResults.length > 0 ? assertionResults : [{ title: '(the file)', status }];
      return results.map((test) => `${test.status} ${relative(here.directory, name)}: ${test.title}`);
    });
    const coverage = Object.fromEntries(
      Object.entries(coverageMap).map(([path, { s, f, b }]) => [relative(here.directory, path), { s, f, b }]),
    );
    const printed = output.stdout + output.stderr;
    return { status, tests: tests.sort(), coverage, printed, notes: printed.match(/^nestbox: .*/gm) ?? [] };
  }

  /** Runs it with nestbox, or on the plain runner if `plain`, and checks that each spec ends as its name says. */
  async pass({ plain, status, ...settings } = {}) {
    const run = await this.run({ ...settings, env: { ...settings.env, ...(plain && PLAIN) } });
    const label = `${plain ? 'Plain' : 'With nestbox'}:\n${run.printed}`;
    const surprises = run.tests.filter(
      (test) =>
        !test.startsWith(test.includes('fails') ? 'failed' : test.includes('skipped.spec') ? 'skipped' : 'passed'),
    );
    assert.ok(run.tests.length > 0 && surprises.length === 0, `${surprises.join('\n')}\n${label}`);
    assert.equal(run.status, status ?? Number(run.tests.some((test) => test.includes('fails'))), label);
    return run;
  }

  /** Checks that nestbox gives the outcomes, the exit code and the coverage of the plain run, and says nothing. */
  async compare({ anyOutcome, sameLog, ...settings } = {}) {
    const run = (plain) =>
      anyOutcome ? this.run({ ...settings, env: plain && PLAIN }) : this.pass({ ...settings, plain });
    const plain = { ...(await run(true)), log: this.lines('log.txt') };
    const ours = { ...(await run()), log: this.lines('log.txt') };
    for (const part of ['tests', 'status', 'coverage']) assert.deepEqual(ours[part], plain[part]);
    if (sameLog) assert.deepEqual(ours.log, plain.log);
    // A failure under `lazy` or `reuse` comes with a line on how to run without them.
    assert.deepEqual(
      ours.notes.filter((note) => !note.includes('NESTBOX_FAST=0')),
      [],
    );
    return { plain, ours };
  }

  /** Starts watch mode. Each step is the files to change, and the lines that the next run appends to log.txt. */
  async watch(steps, args = []) {
    const { child, output, ended } = this.#start([this.runner === 'jest' ? '--watchAll' : '--watch', ...args]);
    const runs = () =>
      (output.stdout + output.stderr).split(/Ran all test suites|Waiting for file|Watching for file/).length;
    try {
      for (const [files, expected] of steps) {
        const before = runs();
        rmSync(this.here.path('log.txt'), { force: true });
        this.write(files);
        const isDone = () => runs() > before && this.lines('log.txt').length >= expected.length;
        for (let turn = 1; turn < 600 && !isDone(); turn++) {
          await sleep(100);
          // The watcher may not have been ready for the change.
          if (turn % 100 === 0) for (const name in files) utimesSync(this.here.path(name), new Date(), new Date());
        }
        assert.deepEqual(this.lines('log.txt').slice(0, expected.length), expected, output.stdout + output.stderr);
      }
    } finally {
      child.kill();
      await ended;
    }
  }
}

/** What a spec file starts with, in the module format of its runner. `runner` is `jest` or `vi`. */
export function prelude(runner, type = runner === 'jest' ? 'commonjs' : 'module') {
  const load = (names, from) =>
    type === 'module' ? `import ${names} from '${from}';` : `const ${names} = require('${from}');`;
  return `${load('{ Test }', '@nestjs/testing')} ${load('{ appendFileSync }', 'node:fs')}
    ${runner === 'jest' && type === 'module' ? load('{ jest }', '@jest/globals') : ''}
    const runner = ${runner === 'jest' ? 'jest' : 'vi'};
    const log = (line) => appendFileSync('log.txt', line + '\\n');
    const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
    const compile = (...providers) => Test.createTestingModule({ providers }).compile();`;
}
