import { getOrMake } from '../../host/get-or-make';
import { type FileResult, type Outcome, SIDES, type Side } from '../../runners/compare/job';
import type { Run } from './run/read-run';

/** A run of each side, of the whole suite or of some files. */
export interface Round extends Readonly<Record<Side, Pick<Run, 'files'>>> {
  readonly only?: readonly string[];
}

/** What became of a test on each side, in one round. */
export interface Sighting extends Readonly<Record<Side, Outcome | 'missing'>> {
  /** Whether the round ran only some files. */
  readonly isRerun: boolean;
}

/** A test, or without `titles` a spec file apart from its tests, followed through all rounds. */
export interface Match {
  readonly path: string;
  readonly project: string;
  readonly titles?: readonly string[];
  /** Counts from 1 the tests of a file that have this name. */
  readonly occurrence: number;
  readonly sightings: Sighting[];
  readonly failures: Partial<Record<Side, string>>;
}

/** One spec file of one project, as each round saw it. */
type FileRuns = Partial<Record<Side, FileResult>>[];

/** Matches tests by project, file and full name. Those that share all three are matched in their order. */
export function matchTests(rounds: readonly Round[]): Match[] {
  const files = new Map<string, FileRuns>();
  for (const [index, round] of rounds.entries()) {
    for (const side of SIDES) {
      const keyOf = numbering();
      // Projects that have no name can run the same file, and end in any order.
      const sorted = round[side].files.toSorted((a, b) => a.path.localeCompare(b.path) || compareOutcomes(a, b));
      for (const file of sorted) {
        const { key } = keyOf([file.path, file.project]);
        const runs = getOrMake(files, key, () => rounds.map(() => ({})));
        runs[index]![side] = file;
      }
    }
  }
  return [...files.values()].flatMap((runs) => matchFile(runs, rounds));
}

function compareOutcomes(...files: [FileResult, FileResult]): number {
  const [a, b] = files.map(({ failure, tests }) => [failure === undefined, ...tests.map((it) => it.outcome)].join());
  return a!.localeCompare(b!);
}

function matchFile(runs: FileRuns, rounds: readonly Round[]): Match[] {
  const { path, project } = runs.flatMap((run) => Object.values(run))[0]!;
  const seen = runs.flatMap((run, index) => {
    const { only } = rounds[index]!;
    return !only || only.includes(path) ? { run, isRerun: only !== undefined } : [];
  });
  const byPosition = hasChangingNames(runs);
  const matches = new Map<string, Match>();
  const note = (key: string, name: Pick<Match, 'titles' | 'occurrence'>): Match => {
    const sightings = seen.map(({ isRerun }): Sighting => ({ plain: 'missing', nestbox: 'missing', isRerun }));
    return getOrMake(matches, key, () => ({ path, project, ...name, sightings, failures: {} }));
  };
  for (const [index, { run }] of seen.entries()) {
    for (const side of SIDES) {
      const file = run[side];
      if (!file) continue;
      const record = ({ sightings, failures }: Match, outcome: Outcome, failure: string | undefined): void => {
        sightings[index] = { ...sightings[index]!, [side]: outcome };
        if (outcome === 'failed') failures[side] ??= failure;
      };
      record(note('', { occurrence: 1 }), file.failure === undefined ? 'passed' : 'failed', file.failure);
      const keyOf = numbering();
      for (const [position, { titles, outcome, failure }] of file.tests.entries()) {
        const { key, occurrence } = keyOf(titles);
        record(note(byPosition ? String(position) : key, { titles, occurrence }), outcome, failure);
      }
    }
  }
  return [...matches.values()];
}

/** Names that hold a random value or the time change between two plain runs. Only their places can be matched. */
function hasChangingNames(runs: FileRuns): boolean {
  const namesOn = (side: Side): string[][] =>
    runs.map((run) => run[side]?.tests.map((it) => JSON.stringify(it.titles)) ?? []).filter((it) => it.length > 0);
  const lengths = new Set(SIDES.flatMap(namesOn).map((names) => names.length));
  return lengths.size === 1 && new Set(namesOn('plain').map((names) => names.sort().join())).size > 1;
}

/** Gives each name a key, which for a repeated name is a new one. */
function numbering(): (name: readonly string[]) => { key: string; occurrence: number } {
  const counts = new Map<string, number>();
  return (name) => {
    const text = JSON.stringify(name);
    const occurrence = (counts.get(text) ?? 0) + 1;
    counts.set(text, occurrence);
    return { key: text + occurrence, occurrence };
  };
}
