import { readFileSync, readdirSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, relative } from 'node:path';

/** The files of a folder and of those in it, but for packages and hidden folders. None if there is no such folder. */
export function filesIn(directory: string, pattern: RegExp): string[] {
  const [directories, files] = [[directory], [] as string[]];
  for (const current of statSync(directory, { throwIfNoEntry: false })?.isDirectory() ? directories : [])
    for (const entry of readdirSync(current, { withFileTypes: true })) {
      if (entry.name === 'node_modules' || entry.name.startsWith('.')) continue;
      if (entry.isDirectory()) directories.push(join(current, entry.name));
      else if (entry.isFile() && pattern.test(entry.name)) files.push(join(current, entry.name));
    }
  return files;
}

export const BUILT = /\.[cm]?js$/;

export function isFile(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
}

export function newest(files: readonly string[]): { file: string; time: number } | undefined {
  const timed = files.map((file) => ({ file, time: statSync(file).mtimeMs }));
  return timed.sort((a, b) => b.time - a.time)[0];
}

/** A built file's text, without the comments that start a line. */
export function codeOf(file: string): string {
  return readFileSync(file, 'utf8').replace(/^\s*(\/\/.*|\/\*[^]*?\*\/)/gm, '');
}

/** The project's own file that `importer` means by a specifier, if it means one. */
export function resolveOwn(importer: string, specifier: string): string | undefined {
  try {
    const file = createRequire(importer).resolve(specifier);
    return BUILT.test(file) && !/[\\/]node_modules[\\/]/.test(file) ? file : undefined;
  } catch {
    return undefined;
  }
}

/** A path as the user would type it. */
export function shown(path: string): string {
  return relative(process.cwd(), path).replaceAll('\\', '/') || '.';
}
