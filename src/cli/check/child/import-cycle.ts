import { fileURLToPath } from 'node:url';
import { type Problem, explained } from '../../../errors/errors';
import { messageOf } from '../../../errors/names';
import { isObject } from '../../../host/predicates';
import { shown } from '../../printable';
import { IN_PACKAGE, codeOf, isBundle, isFile, ownImports } from '../files';

/** The places in the project's own files that an error's stack has, innermost first. */
export function ownFrames(error: unknown): { file: string; line: string }[] {
  const stack = isObject(error) ? String(error.stack) : '';
  return [...stack.matchAll(/^(?:\s+at (?:.*? \()?)?((?:file:|\/|[A-Z]:\\).*?):(\d+)(?::\d+\)?)?$/gm)]
    .map(([, place, line]) => ({ file: place!.startsWith('file:') ? fileURLToPath(place!) : place!, line: line! }))
    .filter(({ file }) => file !== __filename && !IN_PACKAGE.test(file) && isFile(file));
}

/** The problem behind an error of loading, if that comes from files which import each other. */
export function importCycleBehind(error: unknown): Problem | undefined {
  const text = messageOf(error);
  const name = /^Cannot access '(.+)' before initialization/.exec(text)?.[1];
  if (!name && !text.startsWith('Class extends value undefined')) return undefined;
  const declaration = new RegExp(String.raw`\b(class|let|const) ${name?.replaceAll('$', '\\$')}(?![\w$])`);
  const declares = (file: string): boolean => name !== undefined && declaration.test(codeOf(file));
  // In SWC's CommonJS the innermost frame is a getter, in the file that declares the name.
  const [first, second] = ownFrames(error).map(({ file }) => file);
  const isGetter = /^\s+at (\S+\.)?get /.test(/^\s+at .*/m.exec(String((error as Error).stack))?.[0] ?? '');
  const user = isGetter ? second : first;
  if (!user || (declares(user) && !isBundle(user))) return undefined;
  const there = shortestWay(user, declares) ?? [user];
  const back = isBundle(user) ? [] : shortestWay(there.at(-1)!, (file) => file === user);
  if (!back) return undefined;

  const files = [...there, ...back.slice(1)].map(shown);
  const cycle =
    back.length > 0 ? `these import each other:\n${files.join(' → ')}` : 'files of the bundle import each other.';
  const fix = name
    ? `if ${name} is the type of an injected parameter, keep forwardRef(() => ${name}) and write the type as Ref<${name}>, with \`type Ref<T> = T\`, so that no metadata names it. ` +
      `If it is a module in \`imports\`, write forwardRef(() => ${name}). Otherwise move what both need to a third file, and import from files and not from an index`
    : 'move the base class to a file that does not import its subclass, and import it from there and not from an index';
  const reason =
    `Node cannot load the build: ${text}.\n${shown(user)} uses ${name ?? 'a base class'} while the file that has it is still loading, ` +
    `since ${cycle}`;
  return { code: 'IMPORT_CYCLE', ...explained(reason, `${fix}.`), path: [] };
}

/** The files from `start` to the nearest that is wanted, in one step at least. */
function shortestWay(start: string, isWanted: (file: string) => boolean): string[] | undefined {
  const ways = new Map([[start, [start]]]);
  for (const [file, way] of ways)
    for (const next of ownImports(file)) {
      if (isWanted(next)) return [...way, next];
      if (!ways.has(next)) ways.set(next, [...way, next]);
    }
  return undefined;
}
