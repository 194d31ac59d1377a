import type { Coverage } from '../../runners/compare/coverage';
import { SIDES, type Side } from '../../runners/compare/job';

/** A source file of which some code ran on one side in every run, and on the other side in none. */
export interface CoverageDifference extends Readonly<Record<Side, readonly number[]>> {
  readonly path: string;
}

/** Gives, for each side, the lines that only it covers. Code that runs in only some runs of a side is left out. */
export function compareCoverage(
  rounds: readonly Record<Side, { readonly coverage?: Coverage }>[],
): CoverageDifference[] {
  const paths = new Set(rounds.flatMap((round) => SIDES.flatMap((side) => [...(round[side].coverage?.keys() ?? [])])));
  return [...paths].sort().flatMap((path) => {
    const [plain = [], nestbox = []] = SIDES.map((side, index) => {
      const has = (round: (typeof rounds)[0], of: Side, item: string): boolean =>
        round[of].coverage?.get(path)?.has(item) ?? false;
      const items = [...(rounds[0]![side].coverage?.get(path) ?? [])];
      const only = items.filter((item) =>
        rounds.every((it) => has(it, side, item) && !has(it, SIDES[1 - index]!, item)),
      );
      return [...new Set(only.map((item) => Number.parseInt(item)))].sort((a, b) => a - b);
    });
    return plain.length + nestbox.length > 0 ? { path, plain, nestbox } : [];
  });
}
