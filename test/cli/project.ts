import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

export const REPOSITORY = join(__dirname, '../..');
const made: string[] = [];

afterAll(() => made.forEach((directory) => rmSync(directory, { recursive: true, force: true })));

/** A temporary folder with these files, in which the named packages of this repository are installed. */
export function project(files: Record<string, string | object>, packages: string[] = []): string {
  const directory = realpathSync(mkdtempSync(join(tmpdir(), 'compare-')));
  made.push(directory);
  const place = (name: string): string => {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    return join(directory, name);
  };
  for (const [name, content] of Object.entries(files))
    writeFileSync(place(name), typeof content === 'string' ? content : JSON.stringify(content));
  for (const name of packages) {
    const target = name === 'nestbox' ? REPOSITORY : join(REPOSITORY, 'node_modules', name);
    symlinkSync(target, place(`node_modules/${name}`), 'junction');
  }
  for (const name of packages.filter((it) => it === 'jest' || it === 'vitest'))
    symlinkSync(realpathSync(join(REPOSITORY, 'node_modules/.bin', name)), place(`node_modules/.bin/${name}`));
  return directory;
}
