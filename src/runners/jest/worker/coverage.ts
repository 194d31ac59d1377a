// Takes Istanbul's maps out of instrumented code, which would build them anew for each spec file.
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { attempt } from '../../../host/attempt';
import { withRealFiles } from '../../../host/with-real-files';
import type { Sandbox } from '../adapter/runtime-class';
import { coverageLiteralIn } from '../adapter/istanbul';
import { type FileCoverage, type SpecCoverage, hitsOf, readBlank } from '../counts';

const { mkdirSync, writeFileSync } = process.getBuiltinModule('node:fs');
const directory = process.env.NESTBOX_RUN_DIR;

const HOOK = '__nestboxCoverage__';
const MAPS = ['statementMap', 'fnMap', 'branchMap', 'inputSourceMap'];

/** The data of a sandbox that still lacks its maps, and where those are. */
const withoutMaps = new WeakMap<object, { readonly blank: string; readonly size: number }>();

/** Gives the code with the counters alone. Each line after them stays in its place. */
export function takeOutMaps(code: string, filename: string): string {
  const literal = coverageLiteralIn(code);
  if (!literal || !directory) return code;
  const { start, end, data } = literal;
  const blank = join(directory, `coverage-${randomUUID()}`);
  // `bT` is a fourth kind of counter, which Istanbul has only on request.
  if (data.path !== filename || 'bT' in data) return code;
  const isWritten = attempt(() => write(blank, data));
  if (!isWritten) return code;
  const rest = Object.fromEntries(Object.entries(data).filter(([key]) => !MAPS.includes(key)));
  const call = `global.${HOOK}(${JSON.stringify([rest, blank, hitsOf(data).length]).slice(1, -1)})`;
  return code.slice(0, start) + call + code.slice(start, end).replace(/.+/g, '') + code.slice(end);
}

function write(path: string, data: FileCoverage): true {
  withRealFiles(() => {
    mkdirSync(directory!, { recursive: true, mode: 0o700 });
    writeFileSync(path, JSON.stringify(data));
  });
  return true;
}

/** Has the spec file's result carry counts, for each file whose maps nothing in the sandbox has asked for. */
export function reportCounts({ internals, environment }: Sandbox): void {
  Object.defineProperty(environment.global, HOOK, { value: addLazyMaps, configurable: true });
  internals.copyCoverageWith((all, copy) => {
    const result: SpecCoverage = {};
    for (const [path, data] of Object.entries(all as Record<string, FileCoverage>)) {
      const known = withoutMaps.get(data);
      const hits = known && hitsOf(data);
      const isAsMade = hits && hits.length === known.size && data.path === path;
      if (known && !isAsMade) addMaps(data);
      result[path] = isAsMade ? { blank: known.blank, hash: data.hash as string, hits } : (copy(data) as FileCoverage);
    }
    return result;
  });
}

/** A spec or an environment may read `__coverage__` itself. */
const LAZY_MAPS = MAPS.map((name) => {
  const field: PropertyDescriptor & ThisType<FileCoverage> = {
    enumerable: true,
    configurable: true,
    get(): unknown {
      return addMaps(this)[name];
    },
    set(value: unknown): void {
      addMaps(this)[name] = value;
    },
  };
  return [name, field] as const;
});

function addLazyMaps(data: FileCoverage, blank: string, size: number): FileCoverage {
  for (const [name, field] of LAZY_MAPS) Object.defineProperty(data, name, field);
  withoutMaps.set(data, { blank, size });
  return data;
}

function addMaps(data: FileCoverage): FileCoverage {
  const full = readBlank(withoutMaps.get(data)!.blank);
  withoutMaps.delete(data);
  for (const name of MAPS) {
    delete data[name];
    if (name in full) data[name] = full[name];
  }
  return data;
}
