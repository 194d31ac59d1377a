import { relative } from 'node:path';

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
