// Workers send only counters, and every report is still that of the plain run.
import { readFileSync } from 'node:fs';
import { EVERY_JEST, JEST_29, JEST_30 } from '../../harness/targets.mjs';
import { Suite } from '../../harness/suite.mjs';

const swc = (target) => ({
  '\\.ts$': ['@swc/jest', { swcrc: false, jsc: { target, parser: { syntax: 'typescript' } } }],
});
const CONFIG = { collectCoverageFrom: ['*.ts'], coverageReporters: ['json'], reporters: ['default', './reporter.js'] };

const PLAIN_PRICE = `exports.same = (value) => value?.a ?? 0;
exports.price = function price(cents) { if (cents < 0) throw new Error('negative'); };`;

async function expectSameReports(suite, workers) {
  const read = (name) => JSON.parse(readFileSync(suite.here.path(name), 'utf8'));
  const run = async (plain) => {
    // Without the cache, each side instruments the files itself.
    const { failures, log } = await suite.pass({ plain, workers, args: ['--coverage', '--no-cache'] });
    const places = Object.values(failures).map((failure) => failure.match(/price\.ts:\d+:\d+/)[0]);
    return { log, reports: { places, final: read('coverage/coverage-final.json'), seen: read('seen.json') } };
  };
  const [plain, ours] = [await run(true), await run(false)];
  expect(Object.keys(plain.reports.final)).toHaveLength(2);
  expect(ours.reports).toEqual(plain.reports);
  expect([plain.log[0], ours.log[0]]).toEqual(['built', 'on demand']);
}

it.each([...EVERY_JEST.map((it) => ({ ...it, workers: 1 })), { ...JEST_30, workers: 2 }, { ...JEST_29, workers: 2 }])(
  '$name gives the coverage of the plain run, workers: $workers',
  async ({ workers, ...target }) => {
    const suite = new Suite(target, 'counts', { copies: 3 }).configure({ ...CONFIG, transform: swc('es2022') });
    await expectSameReports(suite, workers);
  },
);

it('does so too where babel-jest instruments the files', async () => {
  const suite = new Suite(JEST_30, 'counts', { copies: 3 });
  suite.write({ 'price.ts': PLAIN_PRICE, 'unloaded.ts': 'exports.never = () => 1;' });
  await expectSameReports(suite.configure({ ...CONFIG, transform: { '\\.ts$': 'babel-jest' } }), 1);
});

it('merges as Jest does where two projects compile one file differently', async () => {
  const projects = ['es2022', 'es2015'].map((target) => ({ displayName: target, transform: swc(target) }));
  await expectSameReports(new Suite(JEST_30, 'counts', { copies: 3 }).configure({ ...CONFIG, projects }), 1);
});
