import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { readJsonObject } from '../../host/packages';

/** For each source file, the statements, functions and branches that ran. Each is named by its place, line first. */
export type Coverage = ReadonlyMap<string, ReadonlySet<string>>;

type SourceRange = Record<'start' | 'end', { line?: number; column?: number }>;

/** One file of a report in Istanbul's format, which both runners write for every provider. */
interface FileCoverage extends Record<'s' | 'f', Record<string, number>> {
  readonly b: Record<string, number[]>;
  readonly statementMap: Record<string, SourceRange>;
  readonly fnMap: Record<string, { loc: SourceRange }>;
  readonly branchMap: Record<string, { loc: SourceRange }>;
}

/** What any of the runners has covered. `undefined` if none has collected coverage. */
export function readCoverage(directories: readonly string[]): Coverage | undefined {
  const reports = directories.map((it) => join(it, 'coverage-final.json')).filter(existsSync);
  const files = reports.flatMap((it) => Object.entries(readJsonObject(it) as Record<string, FileCoverage>));
  const coverage = new Map<string, Set<string>>();
  for (const [path, file] of files) coverage.set(path, new Set([...(coverage.get(path) ?? []), ...coveredIn(file)]));
  return reports.length > 0 ? coverage : undefined;
}

function coveredIn({ s, f, b, statementMap, fnMap, branchMap }: FileCoverage): string[] {
  const nameOf = ({ start, end }: SourceRange, kind: string): string =>
    [start.line, start.column, end.line, end.column, kind].join();
  return [
    ...Object.keys(s).flatMap((id) => (s[id] ? nameOf(statementMap[id]!, 'statement') : [])),
    ...Object.keys(f).flatMap((id) => (f[id] ? nameOf(fnMap[id]!.loc, 'function') : [])),
    ...Object.keys(b).flatMap((id) =>
      b[id]!.flatMap((count, way) => (count ? nameOf(branchMap[id]!.loc, `way ${way}`) : [])),
    ),
  ];
}
