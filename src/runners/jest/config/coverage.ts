// The main process's side of ../counts.ts. Istanbul's merge compares every position in the maps, so it is given the sum
// of a file's counts in place of each spec file's. Any other reporter that asks for a result's coverage gets it in full.
import type { ProjectConfig } from '../adapter/core';
import { type Merge, type SpecResult, interceptCoverage } from '../adapter/reporters';
import { type Counts, type SpecCoverage, inFull, isCounts } from '../counts';
import { optionsIn } from '../options';

/** The results whose coverage no reporter has read or replaced. */
const unread = new WeakMap<SpecResult, SpecCoverage>();

/** The config with which its workers send counts, if this process can receive them. */
export function withCounts(config: ProjectConfig): ProjectConfig {
  if (optionsIn(config)?.runtime === false) return config;
  return interceptCoverage(config, expandOnDemand, sumUp) ? { ...config, nestboxCounts: true } : config;
}

/** A result's coverage as its worker has sent it. */
export function countsOf(result: SpecResult): SpecCoverage | undefined {
  return unread.get(result) ?? result.coverage;
}

export function expandOnDemand(result: SpecResult): void {
  if (!result.coverage) return;
  unread.set(result, result.coverage);
  const set = (value: unknown): void => {
    unread.delete(result);
    Object.defineProperty(result, 'coverage', { value, writable: true });
  };
  const get = (): unknown => {
    set(Object.fromEntries(Object.entries(unread.get(result)!).map(([path, entry]) => [path, inFull(entry)])));
    return result.coverage;
  };
  Object.defineProperty(result, 'coverage', { get, set });
}

/** Only counts that follow each other with the same maps are added up, since the merge of other maps depends on their order. */
function sumUp(merge: Merge): { add(result: SpecResult): void; finish(): void } {
  const hashes = new Map<string, string | undefined>();
  const sums = new Map<string, Counts>();
  const flush = (path: string): void => {
    if (sums.has(path)) merge({ [path]: inFull(sums.get(path)!) });
    sums.delete(path);
  };
  const add = (result: SpecResult): void => {
    for (const [path, entry] of Object.entries(countsOf(result) ?? {})) {
      if (isCounts(entry) && hashes.get(path) === entry.hash) {
        const sum = sums.get(path) ?? { ...entry, hits: entry.hits.map(() => 0) };
        for (let index = 0; index < sum.hits.length; index++) sum.hits[index]! += entry.hits[index]!;
        sums.set(path, sum);
        continue;
      }
      flush(path);
      hashes.set(path, isCounts(entry) ? entry.hash : undefined);
      merge({ [path]: inFull(entry) });
    }
  };
  return { add, finish: () => [...sums.keys()].forEach(flush) };
}
