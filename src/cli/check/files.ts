import { readFileSync, readdirSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { attempt } from '../../host/attempt';

export const BUILT = /\.[cm]?js$/;
export const IN_PACKAGE = /[\\/]node_modules[\\/]/;

export const isFile = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;

/** A built file's text, without the comments that start a line. */
export const codeOf = (file: string): string => readFileSync(file, 'utf8').replace(/^\s*(\/\/.*|\/\*[^]*?\*\/)/gm, '');

/** The files of a folder and of those in it, but for packages and hidden folders. None if there is no such folder. */
export function filesIn(directory: string, pattern: RegExp): string[] {
  if (!statSync(directory, { throwIfNoEntry: false })?.isDirectory()) return [];
  return readdirSync(directory, { withFileTypes: true }).flatMap((entry) => {
    const path = join(directory, entry.name);
    if (entry.name === 'node_modules' || entry.name.startsWith('.')) return [];
    return entry.isDirectory() ? filesIn(path, pattern) : entry.isFile() && pattern.test(path) ? path : [];
  });
}

export function newest(files: readonly string[]): { file: string; time: number } | undefined {
  return files.map((file) => ({ file, time: statSync(file).mtimeMs })).sort((a, b) => b.time - a.time)[0];
}

/** The project's own files that a built file names in its imports. */
export function ownImports(file: string): string[] {
  const imports = [...codeOf(file).matchAll(/(?:\bfrom|\bimport\(?|\brequire\()\s*["']([^"'\n]+)["']/g)];
  const files = imports.flatMap(([, specifier]) => attempt(() => createRequire(file).resolve(specifier!)) ?? []);
  return files.filter((it) => BUILT.test(it) && !IN_PACKAGE.test(it));
}

export const isBundle = (file: string): boolean => /__(web|rs)pack_/i.test(codeOf(file));
