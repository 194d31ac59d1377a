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

/** nestbox runs beside each major, and its worse figure is set against Nest's better one. */
function compare(title, unit, rounds, measurement, size = 100) {
  const on = (name) => [nest11, nest12].map((project) => [project, measurement, name, 'application', size]);
  const [own11, own12, ...nest] = medians(rounds, [...on('nestbox'), ...on('@nestjs/testing')]);
  const own = Math.max(own11, own12);
  row(title, ...[own, ...nest].map((value) => `${figure(value)} ${unit}`), `${(Math.min(...nest) / own).toFixed(1)}×`);
}

function jestTable(project, labels) {
  const seconds = jestRuns(project, Object.keys(labels), 7);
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
      compare(`\`compile()\`, ${size.toLocaleString('en')} providers`, 'ms', 3, 'compile', size);
  },
  start() {
    table(...HEADS);
    compare('import, once `@nestjs/common` is loaded', 'ms', 9, 'import');
    compare('first `compile()` of a process, 100 providers', 'ms', 9, 'first');
    compare('heap held, 1,000 providers', 'KiB', 1, 'heap', 1000);
  },
  e2e() {
    table(...HEADS);
    compare('e2e test, 100 providers', 'ms', 3, 'e2e');
    compare('first e2e test of a process, with its imports', 'ms', 9, 'firstE2e');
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
    table('Shape', '100 providers', '1,000', '10,000', 'Growth for each tenfold');
    for (const shape of ['wide', 'deep', 'diamond', 're-exporting', 'many globals']) {
      const times = medians(
        3,
        [100, 1000, 10000].map((size) => [nest11, 'compile', 'nestbox', shape, size]),
      );
      const growth = times.slice(1).map((time, index) => `${(time / times[index]).toFixed(0)}×`);
      row(shape, ...times.map((time) => `${figure(time)} ms`), growth.join(', '));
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
