// Istanbul's instrumented code, and the Babel with which Jest makes it. Both are left alone where they look different.
import { createRequire } from 'node:module';
import { compileFunction } from 'node:vm';
import { attempt } from '../../../host/attempt';
import { ignore } from '../../../host/ignore';
import { type Fields, isObject } from '../../../host/predicates';
import { wrap } from '../../../host/patching';
import { missingMember } from '../../release-check';
import type { FileCoverage } from '../counts';

const BEFORE_DATA = '\n  var gcv = "__coverage__";\n  var coverageData = ';
const AFTER_DATA = ';\n  var coverage = global[gcv] ||';

/** The object literal that holds a file's maps and counters. No string holds a line break, so none is taken for it. */
export function coverageLiteralIn(code: string): { start: number; end: number; data: FileCoverage } | undefined {
  const before = code.indexOf(BEFORE_DATA);
  const end = before < 0 ? -1 : code.indexOf(AFTER_DATA, before);
  if (end < 0) return undefined;
  const start = before + BEFORE_DATA.length;
  const data = attempt(() => (compileFunction(`return ${code.slice(start, end)}`) as () => FileCoverage)());
  return data && { start, end, data };
}

/**
 * For a file that no spec has loaded, Jest has Babel parse the instrumented code again, only to find that literal.
 * @param load The `require` of Jest's reporters.
 * @returns What undoes the shortcut.
 */
export function readLiteralsDirectly(load: NodeJS.Require): () => void {
  const istanbul = attempt(() => load('istanbul-lib-instrument') as { readInitialCoverage(code: unknown): unknown });
  if (typeof istanbul?.readInitialCoverage !== 'function') return ignore;
  return wrap(istanbul, 'readInitialCoverage', (read, [code]) => {
    const { _coverageSchema, hash, ...coverageData } = coverageLiteralIn(String(code))?.data ?? ({} as Fields);
    return _coverageSchema ? { path: coverageData.path, hash, gcv: '__coverage__', coverageData } : read(code);
  });
}

interface Babel {
  readonly paths: { clear(): void };
  readonly toNode: { default(value: unknown): unknown };
}

const patched = new WeakSet<object>();

/** @param load The `require` of Jest's runner. */
export function instrumentFaster(transformer: object, load: NodeJS.Require): void {
  const prototype = Object.getPrototypeOf(transformer) as { _instrumentFile(...args: unknown[]): unknown };
  if (patched.has(prototype) || !('_instrumentFile' in prototype)) return;
  patched.add(prototype);
  let babel: Babel | undefined;
  wrap(prototype, '_instrumentFile', (instrument, args) => {
    babel ??= attempt(() => babelOf(load));
    if (!babel || missingMember(babel, 'paths.clear toNode.default')) return instrument(...args);
    const undo = wrap(babel.toNode, 'default', (toNode, [value]) => asOneNode(value) ?? toNode(value));
    try {
      return instrument(...args);
    } finally {
      undo();
      // Babel keeps each node in a weak map. While that map lives on, only a full collection can free a syntax tree.
      babel.paths.clear();
    }
  });
}

function babelOf(load: NodeJS.Require): Babel {
  const inCore = createRequire(createRequire(load.resolve('@jest/transform')).resolve('@babel/core'));
  return {
    paths: (inCore('@babel/traverse') as { default: { cache: Babel['paths'] } }).default.cache,
    toNode: inCore('@babel/types/lib/converters/valueToNode.js') as Babel['toNode'],
  };
}

/** As a syntax tree, a file's maps are larger than its code. Babel prints a name as it is, so they are given as one. */
function asOneNode(value: unknown): Fields | undefined {
  if (!isObject(value) || !('_coverageSchema' in value)) return undefined;
  // Istanbul finds the literal again by this key, which must have no quotes.
  const fields = Object.entries(value).map(([key, field]) => `${key}: ${JSON.stringify(field)}`);
  return { type: 'Identifier', name: `{${fields.join()}}`.replace(/[^ -~]/g, escaped) };
}

function escaped(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}
