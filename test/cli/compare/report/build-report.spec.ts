import { matchTests } from '../../../../src/cli/compare/match-tests';
import { type Report, buildReport } from '../../../../src/cli/compare/report/build-report';
import { formatReport } from '../../../../src/cli/compare/report/format-report';
import { printableJson } from '../../../../src/cli/printable';
import type { FileResult, Outcome } from '../../../../src/runners/compare/job';
import type { Run } from '../../../../src/cli/compare/run/read-run';
import { verdictOf } from '../../../../src/cli/compare/verdict';

const cwd = process.cwd();
const path = `${cwd}/a.spec.js`;
const OUTCOMES = { p: 'passed', f: 'failed', s: 'skipped', m: 'missing' } as const;
const outcomeOf = (letter: string) => OUTCOMES[letter as 'p'];

/** A run of one file. A test is its name and the first letter of its outcome, as in "adds:p". */
function run(tests: string[], changes: Partial<Run> = {}, file: Partial<FileResult> = {}): Run {
  const results = tests.map((test) => {
    const [name, letter] = test.split(':');
    return { titles: [name], outcome: outcomeOf(letter) as Outcome, failure: 'Error: no\n  at x (node:internal)' };
  });
  return {
    files: [{ path, project: '', tests: results, ...file }],
    exitCode: tests.some((test) => test.endsWith(':f')) ? 1 : 0,
    builders: { plain: new Set([path]), nestbox: new Set() },
    ...{
      runners: [{ name: 'jest', version: '30.0.0' }],
      hasNestbox: false,
      lingered: false,
      seconds: 2,
      warnings: [],
      notes: [],
      problems: [],
      output: 'threshold not met',
    },
    ...changes,
  };
}

function reportOf(...pairs: [Run, Run][]): Report {
  const rounds = pairs.map(([plain, nestbox]) => ({ plain, nestbox }));
  return buildReport(['npm', 'test'], false, rounds, matchTests(rounds));
}

// The first two letters are runs of the whole suite, and the others are reruns.
it.each([
  ['pp', 'pp', 'agrees'],
  ['ff', 'ff', 'agrees'],
  ['pppp', 'ffff', 'differs'],
  ['ffff', 'pppp', 'differs'],
  ['pppp', 'ssss', 'differs'],
  ['pppp', 'ffpp', 'differs'],
  ['ffpp', 'pppp', 'differs'],
  ['pppppp', 'fppfpp', 'differs'],
  ['mmmm', 'fmmm', 'differs'],
  ['pppppp', 'fppppp', 'flaky'],
  ['fp', 'pp', 'flaky'],
  ['ff', 'pf', 'flaky'],
  ['ppfp', 'ffpf', 'flaky'],
])('a test with the outcomes %s plain and %s on nestbox %s', (plain, nestbox, verdict) => {
  const sightings = [...plain].map((letter, index) => ({
    plain: outcomeOf(letter),
    nestbox: outcomeOf(nestbox[index]),
    isRerun: index > 1,
  }));
  expect(verdictOf(sightings)).toBe(verdict);
});

it('tells apart tests of one name, and finds one that is missing', () => {
  const { differences } = reportOf([run(['a:p', 'a:f', 'b:p']), run(['a:f', 'a:p'])]);
  expect(differences.map(({ name, occurrence, nestbox }) => [name, occurrence, nestbox])).toEqual([
    ['a', 1, ['failed']],
    ['a', 2, ['passed']],
    ['b', 1, ['missing']],
  ]);
});

it('matches by place the tests whose names change with each run', () => {
  const report = reportOf([run(['1:p', '2:p']), run(['3:p', '4:f'])], [run(['5:p', '6:p']), run(['7:p', '8:f'])]);
  expect(report.tests).toMatchObject({ total: 2, passed: 1, differ: 1, flaky: 0 });
});

it.each<[string, Partial<Run>]>([
  ['another exit code', { exitCode: 1 }],
  ['an unhandled error', { problems: ['Error: late'] }],
  ['a runner that does not exit', { lingered: true }],
])('counts %s on the nestbox side, though all tests agree', (_, changes) => {
  expect(reportOf([run(['a:p']), run(['a:p'], changes)])).toMatchObject({
    status: 'differ',
    differences: [{ kind: 'exit' }],
  });
});

it.each(['plain', 'nestbox'])('counts an error that only the %s side has, though both have another', (side) => {
  const problems = (name: string) => ({
    exitCode: 1,
    problems: ['Error: old on port 1', ...(name === side ? ['Error: new'] : [])],
  });
  const { differences } = reportOf([run(['a:p'], problems('plain')), run(['a:p'], problems('nestbox'))]);
  expect(differences).toMatchObject([{ kind: 'exit', failure: 'Error: new' }]);
});

it('counts code that one side covers in every run and the other in none', () => {
  const covers = (...items: string[]) => run(['a:p'], { coverage: new Map([[`${cwd}/x.js`, new Set(items)]]) });
  const report = reportOf([covers('1', '2', '3'), covers('1')], [covers('1', '2'), covers('1')]);
  expect(report.differences).toEqual([{ kind: 'coverage', file: 'x.js', plain: ['line 2'], nestbox: [] }]);
  expect(reportOf([covers('1', '3'), covers('1')], [covers('1'), covers('1', '3')]).status).toBe('agree');
});

it('tells one cause once', () => {
  const tests = (letter: string) => Array.from({ length: 60 }, (_, n) => `test ${n}:${letter}`);
  const text = formatReport(reportOf([run(tests('p')), run(tests('f'))]));
  expect(text.match(/Error: no|and 57 more|What to try next/g)).toEqual([
    'and 57 more',
    'Error: no',
    'What to try next',
  ]);
});

it('explains a file that loads only with nestbox', () => {
  const refused = run([], { exitCode: 1 }, { failure: 'Must use import to load ES Module: uuid' });
  expect(formatReport(reportOf([refused, run(['a:p'])]))).toContain('Plain Jest cannot require an ES module');
});

it('does not count the exit code that a flaky test causes, nor a plain runner that does not exit', () => {
  const passing = run(['a:p', 'b:p']);
  const report = reportOf([{ ...passing, lingered: true }, run(['a:p', 'b:f'])], [passing, passing]);
  expect(report).toMatchObject({ status: 'agree', flaky: [{ name: 'b' }] });
});

it('says that a command which fails on both sides may have stopped early', () => {
  const notesOf = (...tests: string[]) => reportOf([run(tests), run(tests)]).notes;
  expect([notesOf('a:p'), notesOf('a:p', 'b:f')]).toEqual([[], [expect.stringContaining('stops at a failure')]]);
});

it('reports no agreement if nothing passed', () => {
  expect(() => reportOf([run(['a:f', 'b:s']), run(['a:f', 'b:s'])])).toThrow('the runs show nothing');
});

it('shows a file that fails to load once', () => {
  const broken = run([], { exitCode: 1, seconds: 1, warnings: ['B', 'A', 'B'] }, { failure: 'Error: gone' });
  expect(formatReport(reportOf([run(['a:p', 'b:p']), broken]))).toMatchSnapshot();
});

it('prints a name without its control characters', () => {
  const name = 'a\u001b[2Jb\u001b]0;title\u0007c\nd\u0085\u202ee';
  const report = reportOf([run([`${name}:p`]), run([`${name}:f`])]);
  expect(formatReport(report)).toContain('a.spec.js › abc de\n');
  expect(printableJson(report)).not.toMatch(/[\u0085\u202e]/);
  expect(JSON.parse(printableJson(report)).differences[0].name).toBe(name);
});
