import { existsSync, readdirSync, statSync } from 'node:fs';
import { resolve } from 'node:path';

/** The paths that `sh` gives for a word with `*` or `?`, which is the word itself if nothing matches. */
export function expandGlob(word: string, cwd: string): string[] {
  let found: string[][] = [[]];
  for (const part of word.split('/')) {
    const source = part.replace(/[^\w]/g, (it) => (it === '*' ? '.*' : it === '?' ? '.' : `\\${it}`));
    const pattern = new RegExp(`^${part.startsWith('.') ? '' : '(?!\\.)'}${source}$`);
    found = found.flatMap((parts) => {
      if (!/[*?]/.test(part)) return [[...parts, part]];
      const directory = resolve(cwd, parts.join('/'));
      const names = existsSync(directory) && statSync(directory).isDirectory() ? readdirSync(directory).sort() : [];
      return names.filter((name) => pattern.test(name)).map((name) => [...parts, name]);
    });
  }
  const paths = found.map((parts) => parts.join('/')).filter((path) => existsSync(resolve(cwd, path)));
  return paths.length > 0 ? paths : [word];
}
