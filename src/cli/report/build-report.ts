import { relative } from 'node:path';
import { CannotCompare } from '../cannot-compare';
import { type Match, SIDES } from '../match-tests';
import type { Side } from '../run/job';
import type { Run } from '../run/workspace';
import { type Command, describeInvocation } from '../script/find-command';
import { type Verdict, isSteady, isUnequal, verdictOf } from '../verdict';
import { type ConfigStep, configSteps } from './config-steps';
import { firstLines, lastLines } from './printable';

/** A run of the whole suite on each side. */
export type WholeRound = Readonly<Record<Side, Run>>;

/** Something that did not end alike in all runs. Each side has the outcomes of its runs, in their order. */
export interface Finding extends Readonly<Record<Side, readonly string[]>> {
  readonly kind: 'test' | 'file' | 'exit';
  readonly file?: string;
  readonly project?: string;
  readonly name?: string;
  readonly occurrence?: number;
  /** Whether the sides agree when the file is run without the others. */
  readonly onlyInSuite?: boolean;
  readonly failure?: string;
}

/** What `--json` prints. */
export interface Report {
  readonly status: 'agree' | 'differ';
  readonly runner: { readonly name: string; readonly version: string; readonly command: string };
  readonly fast: boolean;
  /** The other commands of the script. */
  readonly notRun: readonly string[];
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
  readonly config: readonly ConfigStep[];
}

export function buildReport(
  command: Command,
  fast: boolean,
  rounds: readonly WholeRound[],
  matches: readonly Match[],
): Report {
  const { plain, nestbox } = rounds[0]!;
  const judged: Record<Verdict, Match[]> = { agrees: [], differs: [], flaky: [] };
  for (const match of matches) judged[verdictOf(match.sightings)].push(match);
  const findings = (verdict: Verdict): Finding[] => judged[verdict].map((it) => findingOf(it, command.cwd));
  const ending = compareEndings(rounds, judged);
  const differences = [...findings('differs'), ...(ending?.verdict === 'differs' ? [ending.finding] : [])];
  if (differences.length === 0) checkSomethingPassed(judged.agrees, plain);

  const agreeing = (outcome: string): Match[] => judged.agrees.filter((it) => it.sightings[0]!.plain === outcome);
  const countTests = (list: readonly Match[]): number => list.filter((it) => it.titles).length;
  const files = matches.filter((it) => !it.titles);
  const usesNest = ({ path }: Match): boolean => plain.builders.plain.has(path);
  const warnings: Record<string, number> = {};
  for (const code of nestbox.warnings.toSorted()) warnings[code] = (warnings[code] ?? 0) + 1;
  const last = rounds.at(-1)!;
  return {
    status: differences.length > 0 ? 'differ' : 'agree',
    runner: {
      name: command.runner,
      version: String(command.installed.manifest.version),
      // A script may hold a password, and a report gets passed around.
      command: describeInvocation(command, false),
    },
    fast,
    notRun: command.leftOut,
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
    config: configSteps(command, nestbox, fast),
  };
}

function findingOf({ path, project, titles, occurrence, sightings, failures }: Match, cwd: string): Finding {
  const reruns = sightings.filter((it) => it.isRerun);
  const failure = failures.nestbox ?? failures.plain;
  return {
    kind: titles ? 'test' : 'file',
    file: relative(cwd, path),
    ...(project && { project }),
    ...(titles && { name: titles.join(' › '), occurrence }),
    plain: sightings.map((it) => it.plain),
    nestbox: sightings.map((it) => it.nestbox),
    onlyInSuite: reruns.length > 0 && !reruns.some(isUnequal) && isSteady(sightings.filter((it) => !it.isRerun)),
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
    const { exitCode, unhandled, lingered } = round[side];
    const hangs = side === 'nestbox' && lingered && !round.plain.lingered;
    return `exit code ${exitCode}${unhandled ? ' with an unhandled error' : ''}${hangs ? ' once it was ended' : ''}`;
  };
  // A test that fails on one side accounts for that side's exit code, and is reported itself.
  const unexplained = rounds.filter((round, index) => {
    const failing = SIDES.find((side) => round[side].exitCode !== 0);
    const isDueToTest = [...judged.flaky, ...judged.differs].some(({ sightings }) => {
      const sighting = sightings.filter((it) => !it.isRerun)[index]!;
      return failing && isUnequal(sighting) && sighting[failing] === 'failed';
    });
    const [plain, nestbox] = SIDES.map((side) => endingOf(round, side).replace(isDueToTest ? /\d+/ : /^/, ''));
    return plain !== nestbox;
  });
  if (unexplained.length === 0) return undefined;
  const [plain = [], nestbox = []] = SIDES.map((side) => rounds.map((round) => endingOf(round, side)));
  const round = unexplained[0]!;
  const worse = round.plain.exitCode !== 0 && round.nestbox.exitCode === 0 ? round.plain : round.nestbox;
  const unhandled = round.nestbox.unhandled ?? round.plain.unhandled;
  const isFlaky = unexplained.length < rounds.length && nestbox.every((it) => plain.includes(it));
  return {
    verdict: isFlaky ? 'flaky' : 'differs',
    finding: { kind: 'exit', plain, nestbox, failure: unhandled ? firstLines(unhandled) : lastLines(worse.output) },
  };
}

/** Tests that fail on both sides may all fail before they reach the builder, as they do without their database. */
function checkSomethingPassed(agreeing: readonly Match[], { builders }: Run): void {
  const tests = agreeing.filter(({ titles, path }) => titles && builders.plain.has(path));
  if (tests.some(({ sightings }) => sightings[0]!.plain === 'passed')) return;
  throw new CannotCompare(
    'no test that uses @nestjs/testing passed in every run, so the runs show nothing.',
    'get the suite to pass as it is, and run `npx nestbox compare` again.',
    firstLines(tests.find(({ failures }) => failures.plain)?.failures.plain ?? ''),
  );
}
