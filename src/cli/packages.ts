import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { messageOf } from '../metadata/errors/names';
import { type Fields, isObject } from '../metadata/predicates';
import { CannotCompare } from './cannot-compare';

export interface Package {
  readonly directory: string;
  readonly manifest: Fields;
}

/** A directory and all that contain it, nearest first. */
export function upwardsFrom(directory: string): string[] {
  return dirname(directory) === directory ? [directory] : [directory, ...upwardsFrom(dirname(directory))];
}

export function readJsonObject(path: string): Fields {
  try {
    const value: unknown = JSON.parse(readFileSync(path, 'utf8').replace(/^\uFEFF/, ''));
    return isObject(value) ? value : {};
  } catch (error) {
    throw new CannotCompare(`${path} cannot be read: ${messageOf(error)}`, 'mend the file, and run the command again.');
  }
}

/** The package that a directory belongs to, as npm finds it. */
export function packageAround(start: string): Package | undefined {
  const directory = upwardsFrom(start).find((it) => existsSync(join(it, 'package.json')));
  return directory === undefined ? undefined : { directory, manifest: readJsonObject(join(directory, 'package.json')) };
}

/** A package that code in `from` can import. Its `exports` may hide its manifest, so the folders are searched first. */
export function installedPackage(name: string, from: string): Package | undefined {
  const folder = upwardsFrom(from)
    .map((it) => join(it, 'node_modules', name))
    .find((it) => existsSync(join(it, 'package.json')));
  if (folder) return packageAround(realpathSync(folder));
  // Yarn's Plug'n'Play has no such folders.
  if (!process.versions.pnp) return undefined;
  try {
    return packageAround(dirname(createRequire(join(from, 'package.json')).resolve(name)));
  } catch {
    return undefined;
  }
}

/** The file that a package gives as its command. */
export function binOf({ directory, manifest: { bin } }: Package, command: string): string {
  return join(directory, String(isObject(bin) ? bin[command] : bin));
}
