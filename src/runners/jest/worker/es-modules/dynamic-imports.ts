// Without --experimental-vm-modules, Node refuses every import() in a sandbox. So in CommonJS the keyword is replaced
// by the name of a global that belongs to that file. The name is as long as the keyword, so no position moves, and the
// code that the file gives to `eval` or `Function` can see it too.
import { wrap } from '../../../../host/patching';
import type { Sandbox } from '../../adapter/runtime-class';
import { findImportCalls } from './compiler';

const KEYWORD = 'import';
const NAMES = /\$i\$[\da-z]{3}\b/g;

/** The files of this worker that call import(). */
const names = new Map<string, string>();
/** An environment may give all spec files one realm. */
const realms = new WeakSet<object>();

function withKeyword(toString: () => string): string {
  return toString().replace(NAMES, KEYWORD);
}

/** Gives what makes a file's import() call `load` in this sandbox. */
export function redirectImports(
  { config, environment }: Sandbox,
  load: (from: string, specifier: unknown) => Promise<unknown>,
): (code: string, filename: string) => string {
  const { global } = environment;
  const define = (name: string, filename: string): void => {
    const value = (specifier: unknown): Promise<unknown> => load(filename, specifier);
    Object.defineProperty(global, name, { value, configurable: true });
  };
  names.forEach(define);
  // A function's text may be run elsewhere, such as in a thread or a browser.
  const { prototype } = global.Function as FunctionConstructor;
  if (!realms.has(prototype)) wrap(prototype, 'toString', withKeyword);
  realms.add(prototype);

  return (code, filename) => {
    const positions = findImportCalls(code, config);
    if (positions.length === 0) return code;
    const name = names.get(filename) ?? `$i$${names.size.toString(36).padStart(3, '0')}`;
    names.set(filename, name);
    define(name, filename);
    const starts = [0, ...positions.map((position) => position + KEYWORD.length)];
    return starts.map((start, index) => code.slice(start, positions[index])).join(name);
  };
}
