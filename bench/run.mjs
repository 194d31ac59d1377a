// Measures nestbox beside @nestjs/testing 11 and 12 and Suites, and prints Markdown tables.
// Usage: npm run bench [-- section…]
import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { addNestbox, install } from '../test/compat/fixtures.mjs';
import { jestRuns } from './jest-runs.mjs';

const [nest11, nest12, testBed] = ['nest11', 'nest12', 'test-bed'].map((name) =>
  join(import.meta.dirname, '../test/compat', name),
);
const NEST = '@nestjs/testing';
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const figure = (value) => Number(value.toPrecision(3)).toLocaleString('en', { maximumFractionDigits: 4 });
const row = (...cells) => console.log(`| ${cells.join(' | ')} |`);
const table = (...heads) => (console.log(), row(...heads), row(...heads.map(() => '---')));

function probe(cwd, ...args) {
  return Number(
    execFileSync(process.execPath, ['--expose-gc', join(import.meta.dirname, 'probe.cjs'), ...args], { cwd }),
  );
}

/** The contenders take turns, so that a slow spell of the machine hits all of them. */
function medians(rounds, probes) {
  const results = Array.from({ length: rounds }, () => probes.map((args) => probe(...args)));
  return probes.map((_, index) => median(results.map((round) => round[index])));
}

const cells = (values, unit) => values.map((value) => `${figure(value)} ${unit}`);
const on = (project, name, measurement, size = 100) => [project, measurement, name, 'application', size];

/** nestbox's own work, which is the same beside either major. */
function compare(title, unit, rounds, ...work) {
  const contenders = [on(nest11, 'nestbox', ...work), ...[nest11, nest12].map((project) => on(project, NEST, ...work))];
  const [own, ...nest] = medians(rounds, contenders);
  row(title, ...cells([own, ...nest], unit), `${(Math.min(...nest) / own).toFixed(1)}×`);
}

/** An application runs on the installed Nest, so each major is compared with itself. */
function comparePerMajor(title, rounds, measurement) {
  for (const [major, project] of Object.entries({ 11: nest11, 12: nest12 })) {
    const [own, nest] = medians(rounds, [on(project, 'nestbox', measurement), on(project, NEST, measurement)]);
    row(title, major, ...cells([own, nest], 'ms'), `${(nest / own).toFixed(2)}×`);
  }
}

function jestTable(project, labels) {
  const seconds = jestRuns(project, Object.keys(labels), 11);
  for (const [name, label] of Object.entries(labels)) {
    const ratio = median(seconds[name].map((value, round) => value / seconds.none[round]));
    row(label, `${figure(median(seconds[name]))} s`, `${ratio.toFixed(2)}×`);
  }
}

const HEADS = ['Work', 'nestbox', 'Nest 11', 'Nest 12', 'Against the better Nest'];
const SECTIONS = {
  compile() {
    table(...HEADS);
    for (const size of [10, 100, 1000, 10000])
      compare(`\`compile()\`, ${size.toLocaleString('en')} providers`, 'ms', 5, 'compile', size);
  },
  start() {
    table(...HEADS);
    compare('import, once `@nestjs/common` is loaded', 'ms', 9, 'import');
    compare('first `compile()` of a process, 100 providers', 'ms', 9, 'first');
    compare('heap held, 1,000 providers', 'KiB', 1, 'heap', 1000);
  },
  e2e() {
    table('An e2e test, 100 providers', 'Nest', 'nestbox', `\`${NEST}\``, 'Speed-up');
    comparePerMajor('warm', 3, 'e2e');
    comparePerMajor('first of a process, with its imports', 15, 'firstE2e');
  },
  jest() {
    table('Jest run, 30 files × 8 tests', 'Time', 'Against no builder');
    jestTable(nest11, { none: 'no builder', nestbox: 'nestbox', nest: '`@nestjs/testing` 11' });
  },
  testBed() {
    table('The same with TestBed', 'Time', 'Against no builder');
    jestTable(testBed, { none: 'no builder', testBed: 'nestbox', suites: 'Suites 3' });
  },
  scaling() {
    table('Shape', '1,000 providers', '10,000', '100,000', 'Growth for each tenfold');
    for (const shape of ['wide', 'deep', 'diamond', 're-exporting', 'many globals']) {
      const times = medians(
        1,
        [1e3, 1e4, 1e5].map((size) => [nest11, 'compile', 'nestbox', shape, size]),
      );
      row(
        shape,
        ...cells(times, 'ms'),
        times
          .slice(1)
          .map((time, index) => `${(time / times[index]).toFixed(0)}×`)
          .join(', '),
      );
    }
  },
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SECTIONS);
const unknown = chosen.find((name) => !Object.hasOwn(SECTIONS, name));
if (unknown) throw new Error(`No section ${unknown}. There are: ${Object.keys(SECTIONS).join(', ')}.`);
for (const project of [nest11, nest12, testBed]) {
  if (!(await install(project))) throw new Error(`npm ci failed in ${project}.`);
  addNestbox(project);
}
console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}`);
for (const name of chosen) SECTIONS[name]();
