// Measures nestbox beside @nestjs/testing, and prints Markdown tables.
// Usage: [ROUNDS=3] npm run bench [-- section…]
import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';
import { basename, join } from 'node:path';
import { prepareLab } from '../test/harness/labs.mjs';
import { nodeOf } from '../test/harness/targets.mjs';
import { SERVERS, measureResets } from './databases.mjs';
import { timeEdits } from './edits.mjs';
import { compareSuites, projectForEdits } from './suites.mjs';

const ROUNDS = Number(process.env.ROUNDS ?? 1);
const JESTS = ['Jest 29', 'Jest 30'];

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
const figure = (value) => Number(value.toPrecision(3)).toLocaleString('en', { maximumFractionDigits: 4 });
const row = (...cells) => console.log(`| ${cells.join(' | ')} |`);
function table(...heads) {
  console.log();
  row(...heads);
  row(...heads.map(() => '---'));
}

async function suites(setups) {
  table('Run', '`@nestjs/testing`', 'nestbox', 'With `reuse`', 'Peak memory, MiB');
  for (const given of setups) {
    const setup = { files: 150, transform: 'ts-jest', workers: 1, ...given };
    const sides = Object.values(await compareSuites(setup, ROUNDS));
    const each = (field) => sides.map((rounds) => median(rounds.map((round) => round[field])));
    const [before, ...after] = each('seconds');
    const { runner, transform, workers, files, cold } = setup;
    const title = [
      runner,
      transform,
      workers === 1 ? 'one worker' : 'two workers',
      files !== 150 && `${files} files`,
      cold && 'cold cache',
    ];
    const times = after.map((seconds) => `${figure(seconds)} s, ${(before / seconds).toFixed(1)}×`);
    row(
      title.filter(Boolean).join(', '),
      `${figure(before)} s`,
      times[0],
      times[1] ?? '',
      each('memory').map(figure).join(', '),
    );
  }
}

/** The median of each probe over fresh processes. They take turns, so that a slow spell of the machine hits all. */
async function medians(rounds, ...probes) {
  const { directory: nest11 } = await prepareLab('compat-nest11');
  const probe = (args) =>
    Number(execFileSync(process.execPath, [join(import.meta.dirname, 'probe.cjs'), ...args], { cwd: nest11 }));
  const results = Array.from({ length: rounds }, () => probes.map(probe));
  return probes.map((_, index) => median(results.map((round) => round[index])));
}

const speedUp = (title, [before, after]) =>
  row(title, `${figure(before)} ms`, `${figure(after)} ms`, `${(before / after).toFixed(1)}×`);

/** The means of the edits to one project. */
function editRows(title, project) {
  const [any, called] = (process.env.EDITS ?? '5,5').split(',').map(Number);
  for (const [kind, edits] of Object.entries(timeEdits(project, { any, called }))) {
    if (edits.length === 0) continue;
    const mean = (side, field) => edits.reduce((sum, edit) => sum + edit[side][field], 0) / edits.length;
    const cell = (side) => `${figure(mean(side, 'files'))} files, ${figure(mean(side, 'seconds'))} s`;
    const ratio = mean('theirs', 'seconds') / mean('ours', 'seconds');
    const least = Math.min(...edits.map(({ ours, theirs }) => theirs.seconds / ours.seconds));
    row(
      `${title}, ${kind}`,
      edits.length,
      cell('theirs'),
      `${cell('ours')}, ${ratio.toFixed(1)}×`,
      `${least.toFixed(2)}×`,
    );
  }
}

const SECTIONS = {
  suites: () => suites([...JESTS.map((runner) => ({ runner })), { runner: 'Jest 30', transform: 'SWC', workers: 2 }]),
  cold: () => suites(JESTS.map((runner) => ({ runner, cold: true }))),
  small: () => suites(JESTS.map((runner) => ({ runner, files: 15 }))),
  large: () => suites(JESTS.map((runner) => ({ runner, files: 1500, transform: 'SWC', cold: true }))),
  vitest: () => suites([{ runner: 'Vitest', transform: 'SWC', workers: 2 }]),
  async edits() {
    table('Method', 'Edits', "The runner's selection", '`skipUnchanged`', 'Least gain');
    const { PROJECT: directory, SOURCES: sources = 'src', SELECTING: selecting, SKIPPING: skipping } = process.env;
    if (directory) return editRows(basename(directory), { directory, sources, selecting, skipping });
    for (const runner of ['Jest 30', 'Vitest']) editRows(runner, await projectForEdits(runner));
  },
  async compile() {
    table('The first ten `compile()` calls', '`@nestjs/testing`', 'nestbox', 'Speed-up');
    for (const size of [10, 100, 1000]) {
      const probes = ['@nestjs/testing', 'nestbox'].map((name) => ['firstTen', name, 'application', size]);
      speedUp(`${figure(size)} providers`, await medians(9, ...probes));
    }
  },
  async invoke() {
    table('One warm request', 'supertest', '`invoke()`', 'Speed-up');
    speedUp('a guard, an interceptor and a pipe', await medians(5, ['supertest', 'nestbox'], ['invoke', 'nestbox']));
  },
  async databases() {
    // Node 24 has a driver of SQLite.
    await prepareLab('node-24');
    table('Server', 'Seeded rows', 'After an insert', 'After an update', 'Of a parent row', 'Emptying and seeding');
    for (const [server, url] of Object.entries(SERVERS)) {
      for (const count of [100, 10_000, 100_000]) {
        const times = Object.values(measureResets(nodeOf(24), url, count));
        row(server, figure(count), ...times.map((it) => `${figure(median(it))} ms`));
      }
    }
  },
  async growth() {
    table('Shape', '10,000 providers', '100,000', 'Growth');
    for (const shape of ['wide', 'deep', 'diamond', 're-exporting', 'many globals']) {
      const [small, large] = await medians(1, ...[1e4, 1e5].map((size) => ['compile', 'nestbox', shape, size]));
      row(shape, `${figure(small)} ms`, `${figure(large)} ms`, `${(large / small).toFixed(0)}×`);
    }
  },
};

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SECTIONS);
const unknown = chosen.find((name) => !Object.hasOwn(SECTIONS, name));
if (unknown) throw new Error(`No section ${unknown}. There are: ${Object.keys(SECTIONS).join(', ')}.`);
console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}`);
for (const name of chosen) await SECTIONS[name]();
