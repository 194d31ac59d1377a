import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { readJsonObject } from '../../host/packages';
import { type Coverage, readCoverage } from './coverage';
import { FILES, type Results, type Side, type Unconfigured } from './job';

/** What all the runners of one run have reported. */
export interface Reports extends Omit<Results, 'runner'> {
  readonly runners: readonly Results['runner'][];
  /** The first runner that was ended because its config lacks nestbox. */
  readonly unconfigured?: Unconfigured;
  /** Whether a runner began and gave no results. */
  readonly isIncomplete?: boolean;
  /** Whether something kept a runner from exiting. */
  readonly lingered: boolean;
  /** The spec files that were seen to load the builder of each side. */
  readonly builders: Readonly<Record<Side, ReadonlySet<string>>>;
  /** The code of each distinct warning. */
  readonly warnings: readonly string[];
  /** What nestbox has said about the run as a whole. */
  readonly notes: readonly string[];
  readonly coverage?: Coverage;
}

/** @param printed What the command printed, which alone tells of a missed threshold. */
export function readReports(directory: string, printed: string): Reports {
  const folders = readdirSync(join(directory, FILES.reports)).map((name) => join(directory, FILES.reports, name));
  const byRunner = folders.map((folder) => readLines<Results>(join(folder, 'results')));
  const results = byRunner.flat();
  const builders = { plain: new Set<string>(), nestbox: new Set<string>() };
  for (const [builder, specFile] of readLines<[Side, string]>(join(directory, FILES.builders)))
    builders[builder].add(resolve(specFile));
  return {
    runners: results.map(({ runner }) => runner),
    unconfigured: readLines<Unconfigured>(join(directory, FILES.unconfigured))[0],
    isIncomplete: byRunner.some(({ length }) => length === 0),
    files: results.flatMap(({ files }) => files).map((file) => ({ ...file, path: resolve(file.path) })),
    problems: [...results.flatMap(({ problems }) => problems), ...missedThresholds(printed)].sort(),
    isolated: results.some(({ isolated }) => isolated),
    lingered: existsSync(join(directory, FILES.lingered)),
    builders,
    warnings: readSaid(join(directory, FILES.said), 'warning', 'code'),
    notes: readSaid(join(directory, FILES.said), 'note', 'note'),
    coverage: readCoverage(folders.map((folder) => join(folder, 'coverage'))),
  };
}

/** Without their figures, which may vary from run to run. */
function missedThresholds(printed: string): string[] {
  const lines = printed.match(/\b(Jest|ERROR): .*threshold.*/g) ?? [];
  return lines.map((line) => line.replace(/ ?(\(-?[\d.]+%?\)|: [\d.]+%$)/g, ''));
}

function readSaid(directory: string, kind: string, field: string): string[] {
  const names = readdirSync(directory).filter((name) => name.startsWith(kind));
  return names.map((name) => String(readJsonObject(join(directory, name))[field])).sort();
}

function readLines<T>(path: string): T[] {
  const lines = existsSync(path) ? readFileSync(path, 'utf8').split('\n') : [];
  return lines.filter(Boolean).map((line) => JSON.parse(line) as T);
}
