import {
  checkNestboxSide,
  checkPlainSide,
  checkReuseWasOn,
  hasAdoptedNestbox,
  needsEsModules,
  refuseOnlyWithNestbox,
} from './check-builders';
import { compareCoverage } from './coverage';
import { type Match, type Sighting, matchTests } from './match-tests';
import { type Report, type WholeRound, buildReport } from './report/build-report';
import { SIDES, type Side } from '../../runners/compare/job';
import type { Run } from './run/read-run';
import { Workspace } from './run/workspace';
import type { Command } from './user-command';
import { isSteady, isUnequal, verdictOf } from './verdict';

type AnyRound = WholeRound & { readonly only?: readonly string[] };

/**
 * Vitest keeps no transformed code between runs. A run this long gains too little from the system's file cache to repeat
 * it.
 */
const LONG_VITEST_SECONDS = 60;
const RERUNS = { least: 2, most: 4 };

/** Runs the suite on both sides, and again the files that differ. */
export async function runRounds(command: Command, fast: boolean, signal: AbortSignal): Promise<Report> {
  const workspace = new Workspace(command, fast, signal);
  try {
    const { plain, nestbox } = await runFirstRound(workspace, fast);
    const rounds: AnyRound[] = [{ plain, nestbox }];
    const addRound = async (name: string, only?: readonly string[]): Promise<void> => {
      const runs: Partial<Record<Side, Run>> = {};
      // The sides take turns to go first, so that what changes with each run does not always meet the same side.
      for (const side of rounds.length % 2 ? SIDES.toReversed() : SIDES) {
        runs[side] = await workspace.run(side, { label: name, probes: false, files: only });
      }
      rounds.push({ ...(runs as WholeRound), only });
    };

    const whole = (): AnyRound[] => rounds.filter(({ only }) => !only);
    const agrees =
      compareCoverage(rounds).length === 0 &&
      plain.exitCode === nestbox.exitCode &&
      plain.problems.join() === nestbox.problems.join() &&
      matchTests(rounds).every(({ sightings }) => verdictOf(sightings) === 'agrees');
    const hasCache = plain.runners.some(({ name }) => name === 'jest');
    if (hasCache || plain.seconds < LONG_VITEST_SECONDS || !agrees) await addRound('second run');
    for (let rerun = 0; rerun < RERUNS.most; rerun++) {
      const paths = new Set(matchTests(rounds).flatMap((match) => (isInDoubt(match, rerun) ? match.path : [])));
      if (paths.size === 0) break;
      await addRound('the files that differ', [...paths]);
    }
    if (matchTests(rounds).some(mayNeedOtherFiles) || compareCoverage(whole()).length > 0) await addRound('third run');
    return buildReport(command, fast, whole(), matchTests(rounds));
  } finally {
    workspace.remove();
  }
}

/** Runs each side once, and refuses unless each got what it stands for. */
async function runFirstRound(workspace: Workspace, fast: boolean): Promise<WholeRound> {
  const run = (side: Side): Promise<Run> => workspace.run(side, { label: 'first run', probes: true });
  const plain = await run('plain');
  if (fast && plain.runners.some(({ name }) => name === 'vitest') && hasAdoptedNestbox(plain)) {
    workspace.compareOnlyReuse();
    const round = { plain: await run('plain'), nestbox: await run('nestbox') };
    checkReuseWasOn(round.nestbox);
    return round;
  }
  const runsOnlyWithNestbox = needsEsModules(plain);
  if (!runsOnlyWithNestbox) checkPlainSide(plain);
  const nestbox = await run('nestbox');
  if (runsOnlyWithNestbox) refuseOnlyWithNestbox(plain, nestbox);
  checkNestboxSide(nestbox, plain);
  return { plain, nestbox };
}

/** A test that has changed its outcome on the plain side is flaky. One that has on nestbox alone gets more reruns. */
function isInDoubt({ sightings }: Match, reruns: number): boolean {
  if (!sightings.some(isUnequal)) return false;
  if (plainVaries(sightings) && verdictOf(sightings) === 'flaky') return false;
  return reruns < RERUNS.least || !isSteady(sightings);
}

/**
 * Whether a test looks flaky, but its outcome changed only on nestbox and only in a run of the whole suite.
 */
function mayNeedOtherFiles({ sightings }: Match): boolean {
  const departedInSuite = sightings.some((it) => !it.isRerun && isUnequal(it));
  return departedInSuite && !plainVaries(sightings) && verdictOf(sightings) === 'flaky';
}

function plainVaries(sightings: readonly Sighting[]): boolean {
  return sightings.some(({ plain }) => plain !== sightings[0]!.plain);
}
