import { relative } from 'node:path';
import { fastOption } from '../../options';
import { sayOnce } from '../../run-directory';
import type { JestOptions } from '../adopt';

interface JestUtil {
  globsToMatcher(globs: readonly string[]): (path: string) => boolean;
}

/** A glob may start from `rootDir` or from the working directory, which differ in a project made by `nest new`. */
export function eagerMatcher(
  globs: readonly string[],
  rootDir: string,
  requireAsRunner: NodeJS.Require,
): (filename: string) => boolean {
  if (globs.length === 0) return () => false;
  const patterns = globs.map((glob) => glob.replace(/^(!?)(<rootDir>|\.)\//, '$1'));
  const matches = (requireAsRunner('jest-util') as JestUtil).globsToMatcher(patterns);
  const bases = [rootDir, process.cwd()];
  return (filename) =>
    [filename, ...bases.map((base) => relative(base, filename))].some((path) => matches(path.replaceAll('\\', '/')));
}

/** Tells of a glob that matches none of a project's files. Jest does not list those of its dependencies. */
export function checkEagerGlobs(
  lazy: JestOptions['lazy'],
  rootDir: string,
  files: { getAllFiles(): string[] },
  requireAsRunner: NodeJS.Require,
): void {
  for (const glob of fastOption(lazy)?.eager ?? []) {
    if (/^!|node_modules/.test(glob) || files.getAllFiles().some(eagerMatcher([glob], rootDir, requireAsRunner)))
      continue;
    sayOnce(`the eager glob ${JSON.stringify(glob)} matches no file in Jest's roots. Globs start from ${rootDir}.`);
  }
}
