import { Refusal } from '../../../errors/refusal';
import { commandLine } from '../../../host/process/run-process';
import { isEsModuleFailure } from '../check-builders';
import { compareCoverage } from '../coverage';
import type { Match } from '../match-tests';
import { SIDES, type Side } from '../../../runners/compare/job';
import type { Run } from '../run/read-run';
import type { Command } from '../user-command';
import { type Verdict, isSteady, isUnequal, verdictOf } from '../verdict';
import { firstLines, shown } from '../../printable';

/** A run of the whole suite on each side. */
export type WholeRound = Readonly<Record<Side, Run>>;

/** Something that did not end alike in all runs. Each side has the outcomes of its runs, in their order, or for coverage the lines that only it covers. */
export interface Finding extends Readonly<Record<Side, readonly string[]>> {
  readonly kind: 'test' | 'file' | 'coverage' | 'exit';
  readonly file?: string;
  readonly project?: string;
  readonly name?: string;
  readonly occurrence?: number;
  /** Whether the sides agree when the file is run without the others. */
  readonly onlyInSuite?: boolean;
  /** Whether plain Jest cannot load the file, because it requires an ES module. */
  readonly onlyWithNestbox?: true;
  readonly failure?: string;
}

/** What `--json` prints. */
export interface Report {
  readonly status: 'agree' | 'differ';
  readonly runner: { readonly name: string; readonly version: string; readonly command: string };
  /** Whether `--fast` was given, and was on in every project. */
  readonly fast: boolean;
  /** What the plain side ran on. If that is nestbox, the sides differ only in `reuse`. */
  readonly baseline: '@nestjs/testing' | 'nestbox';
  readonly notes: readonly string[];
  /** Absent if the command collects none. */
  readonly coverage?: Readonly<Record<'files' | 'differ', number>>;
  readonly files: Readonly<Record<'total' | 'useNestTesting' | 'useOnlyNestbox' | 'failOnBoth', number>>;
  readonly tests: Readonly<Record<'total' | 'passed' | 'failed' | 'skipped' | 'differ' | 'flaky', number>>;
  readonly exitCodes: Readonly<Record<Side, number>>;
  /** Whether something kept the runner from exiting. */
  readonly lingered: Readonly<Record<Side, boolean>>;
  /** In seconds. The ratio is the plain time over nestbox's. */
  readonly times: readonly Readonly<Record<Side | 'ratio', number> & { cache: 'empty' | 'own' }>[];
  readonly warnings: Readonly<Record<string, number>>;
  readonly differences: readonly Finding[];
  readonly flaky: readonly Finding[];
  /** What to try after a difference. */
  readonly next: readonly string[];
  /** How to keep what `--fast` did, if nothing differs. */
  readonly config: readonly { readonly instruction: string; readonly lines: readonly string[] }[];
}

const MAY_HAVE_STOPPED =
  'If the command starts several runners and stops at a failure, the later ones were not compared.';

const AFTER_REUSE_DIFFERS = [
  'A dependency probably keeps state from one spec file to the next: name it in reuse: { fresh }.',
  'Add --json to get every difference.',
];

export function buildReport(
  command: Command,
  fast: boolean,
  rounds: readonly WholeRound[],
  matches: readonly Match[],
): Report {
  const { plain, nestbox } = rounds[0]!;
  const judged: Record<Verdict, Match[]> = { agrees: [], differs: [], flaky: [] };
  for (const match of matches) judged[verdictOf(match.sightings)].push(match);
  const findings = (verdict: Verdict): Finding[] => judged[verdict].map(findingOf);
  const ending = compareEndings(rounds, judged);
  const uncovered = compareCoverage(rounds).map(({ path, ...lines }): Finding => {
    const [plain = [], nestbox = []] = SIDES.map((side) => lines[side].map((line) => `line ${line}`));
    return { kind: 'coverage', file: shown(path), plain, nestbox };
  });
  const differences = [
    ...findings('differs'),
    ...uncovered,
    ...(ending?.verdict === 'differs' ? [ending.finding] : []),
  ];
  if (differences.length === 0) checkSomethingPassed(judged.agrees, plain);

  const agreeing = (outcome: string): Match[] => judged.agrees.filter((it) => it.sightings[0]!.plain === outcome);
  const countTests = (list: readonly Match[]): number => list.filter((it) => it.titles).length;
  const files = matches.filter((it) => !it.titles);
  const usesNest = ({ path }: Match): boolean => plain.builders.plain.has(path);
  const warnings: Record<string, number> = {};
  for (const code of nestbox.warnings.toSorted()) warnings[code] = (warnings[code] ?? 0) + 1;
  const last = rounds.at(-1)!;
  const distinct = (key: 'name' | 'version'): string => [...new Set(plain.runners.map((it) => it[key]))].join(', ');
  const mayHaveStopped =
    differences.length > 0 ? plain.runners.length !== nestbox.runners.length : plain.exitCode !== 0;
  const notes = [
    ...(fast && distinct('name') === 'jest' ? ['--fast was off: it has no effect on Jest.'] : []),
    ...(mayHaveStopped ? [MAY_HAVE_STOPPED] : []),
    ...nestbox.notes,
  ];
  const wasFast = fast && !notes.some((note) => /^--fast|reuse is off/.test(note));
  return {
    status: differences.length > 0 ? 'differ' : 'agree',
    runner: { name: distinct('name'), version: distinct('version'), command: commandLine(command) },
    fast: wasFast,
    baseline: plain.hasNestbox ? 'nestbox' : '@nestjs/testing',
    notes,
    ...(plain.coverage && { coverage: { files: plain.coverage.size, differ: uncovered.length } }),
    files: {
      total: files.length,
      useNestTesting: files.filter(usesNest).length,
      useOnlyNestbox: files.filter((it) => !usesNest(it) && plain.builders.nestbox.has(it.path)).length,
      failOnBoth: agreeing('failed').filter((it) => !it.titles).length,
    },
    tests: {
      total: countTests(matches),
      passed: countTests(agreeing('passed')),
      failed: countTests(agreeing('failed')),
      skipped: countTests(agreeing('skipped')),
      differ: countTests(judged.differs),
      flaky: countTests(judged.flaky),
    },
    exitCodes: { plain: last.plain.exitCode, nestbox: last.nestbox.exitCode },
    lingered: { plain: last.plain.lingered, nestbox: last.nestbox.lingered },
    times: rounds.slice(0, 2).map((round, index) => ({
      cache: index === 0 ? 'empty' : 'own',
      plain: Number(round.plain.seconds.toFixed(2)),
      nestbox: Number(round.nestbox.seconds.toFixed(2)),
      ratio: Number((round.plain.seconds / round.nestbox.seconds).toFixed(2)),
    })),
    warnings,
    differences,
    flaky: [...findings('flaky'), ...(ending?.verdict === 'flaky' ? [ending.finding] : [])],
    next:
      differences.length > 0 && plain.hasNestbox
        ? AFTER_REUSE_DIFFERS
        : nextSteps(differences, distinct('name'), wasFast),
    config: differences.length === 0 && wasFast ? [howToKeepReuse(nestbox)] : [],
  };
}

function howToKeepReuse({ isolated }: Run): Report['config'][0] {
  const isolation = isolated ? ['isolate: true, // in place of `isolate: false` or --no-isolate'] : [];
  return {
    instruction: 'To keep what --fast did, have in your config',
    lines: ['nestbox({ reuse: true })', ...isolation],
  };
}

function nextSteps(differences: readonly Finding[], runners: string, wasFast: boolean): string[] {
  const { file } = differences.find((it) => it.kind === 'test' && !it.onlyInSuite) ?? {};
  const steps = [
    wasFast && 'Compare without --fast. If that agrees, a dependency keeps state: name it in reuse: { fresh }.',
    file && `Compare one spec file alone: add ${file} to the runner's arguments.`,
    "Look for the cause among the intended differences, in nestbox's docs/migration.md.",
    runners.includes('jest') &&
      "To see whether Jest's faster runtime causes it, pass { runtime: false } to withNestbox.",
    'Add --json to get every difference.',
  ];
  return differences.length > 0 ? steps.flatMap((step) => step || []) : [];
}

function findingOf({ path, project, titles, occurrence, sightings, failures }: Match): Finding {
  const reruns = sightings.filter((it) => it.isRerun);
  const failure = failures.nestbox ?? failures.plain;
  return {
    kind: titles ? 'test' : 'file',
    file: shown(path),
    ...(project && { project }),
    ...(titles && { name: titles.join(' › '), occurrence }),
    plain: sightings.map((it) => it.plain),
    nestbox: sightings.map((it) => it.nestbox),
    onlyInSuite: reruns.length > 0 && !reruns.some(isUnequal) && isSteady(sightings.filter((it) => !it.isRerun)),
    ...(!titles && !failures.nestbox && isEsModuleFailure(failures.plain) && { onlyWithNestbox: true }),
    ...(failure && { failure: firstLines(failure) }),
  };
}

/**
 * The exit code, errors outside any spec file, and whether the runner exits. That nestbox makes it exit is no
 * difference.
 */
function compareEndings(
  rounds: readonly WholeRound[],
  judged: Record<Verdict, Match[]>,
): { verdict: Verdict; finding: Finding } | undefined {
  const endingOf = (round: WholeRound, side: Side): string => {
    const { exitCode, lingered } = round[side];
    const { length } = ownProblems(round, side);
    const hangs = side === 'nestbox' && lingered && !round.plain.lingered;
    return `exit code ${exitCode}${length > 0 ? ` with ${length === 1 ? 'an error' : 'errors'} of its own outside the tests` : ''}${hangs ? ' once it was ended' : ''}`;
  };
  // A test that fails on one side accounts for that side's exit code, and is reported itself.
  const unexplained = rounds.filter((round, index) => {
    const failing = SIDES.find((side) => round[side].exitCode !== 0);
    const isDueToTest = [...judged.flaky, ...judged.differs].some(({ sightings }) => {
      const sighting = sightings.filter((it) => !it.isRerun)[index]!;
      return failing && isUnequal(sighting) && sighting[failing] === 'failed';
    });
    const [plain, nestbox] = SIDES.map((side) => endingOf(round, side).replace(isDueToTest ? /\d+/ : /^/, ''));
    return plain !== nestbox || ownProblems(round, 'plain').length > 0;
  });
  if (unexplained.length === 0) return undefined;
  const [plain = [], nestbox = []] = SIDES.map((side) => rounds.map((round) => endingOf(round, side)));
  const round = unexplained[0]!;
  const worse = round.plain.exitCode !== 0 && round.nestbox.exitCode === 0 ? round.plain : round.nestbox;
  const [problem] = [...ownProblems(round, 'nestbox'), ...ownProblems(round, 'plain')];
  const isFlaky = unexplained.length < rounds.length && nestbox.every((it) => plain.includes(it));
  return {
    verdict: isFlaky ? 'flaky' : 'differs',
    finding: { kind: 'exit', plain, nestbox, failure: problem ? firstLines(problem) : worse.output },
  };
}

/** The problems of one side that the other lacks. They are matched by their first lines, apart from numbers. */
function ownProblems(round: WholeRound, side: Side): string[] {
  const keyOf = (problem: string): string => problem.split('\n')[0]!.replace(/\d+/g, '');
  const others = round[side === 'plain' ? 'nestbox' : 'plain'].problems.map(keyOf);
  const own: string[] = [];
  for (const problem of round[side].problems) {
    const index = others.indexOf(keyOf(problem));
    if (index < 0) own.push(problem);
    else others.splice(index, 1);
  }
  return own;
}

/** Tests that fail on both sides may all fail before they reach the builder, as they do without their database. */
function checkSomethingPassed(agreeing: readonly Match[], { builders, hasNestbox }: Run): void {
  const tests = agreeing.filter(({ titles, path }) => titles && builders[hasNestbox ? 'nestbox' : 'plain'].has(path));
  if (tests.some(({ sightings }) => sightings[0]!.plain === 'passed')) return;
  throw new Refusal(
    `no test that uses ${hasNestbox ? 'nestbox' : '@nestjs/testing'} passed in every run, so the runs show nothing.`,
    'get the suite to pass as it is, and run `npx nestbox compare` again.',
    firstLines(tests.find(({ failures }) => failures.plain)?.failures.plain ?? ''),
  );
}
