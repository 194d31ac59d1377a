// Istanbul's data on a file is mostly maps, which never change. So a worker writes that data once, into the run's folder,
// and each spec file's result carries only the counters.
import { withRealFiles } from '../../host/with-real-files';
import type { Fields } from '../../host/predicates';

const { readFileSync } = process.getBuiltinModule('node:fs');

/** The hits of a file's statements, functions and branches. */
export interface FileCoverage extends Fields {
  s: Record<string, number>;
  f: Record<string, number>;
  b: Record<string, number[]>;
}

export interface Counts {
  /** The path of the file's data with no hits, as JSON. */
  readonly blank: string;
  /** The same for equal maps, whichever worker has written them. */
  readonly hash: string;
  readonly hits: number[];
}

/** By source file. */
export type SpecCoverage = Record<string, FileCoverage | Counts>;

export function isCounts(entry: FileCoverage | Counts): entry is Counts {
  return 'blank' in entry;
}

export function hitsOf({ s, f, b }: FileCoverage): number[] {
  const hits = Object.values(s).concat(Object.values(f));
  for (const branches of Object.values(b)) hits.push(...branches);
  return hits;
}

export function readBlank(path: string): FileCoverage {
  return JSON.parse(withRealFiles(() => readFileSync(path, 'utf8'))) as FileCoverage;
}

/** What Jest would have given in place of the counts. */
export function inFull(entry: FileCoverage | Counts): FileCoverage {
  if (!isCounts(entry)) return entry;
  const data = readBlank(entry.blank);
  const hits = entry.hits.values();
  const next = (): number => hits.next().value!;
  for (const counters of [data.s, data.f]) for (const key of Object.keys(counters)) counters[key] = next();
  for (const [key, branches] of Object.entries(data.b)) data.b[key] = branches.map(next);
  return data;
}
