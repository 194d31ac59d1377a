// Finds installed packages and reads their manifests.
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { attempt } from './attempt';
import { type Fields, isObject } from './predicates';

export interface Manifest extends Fields {
  readonly version?: string;
  readonly dependencies?: Fields;
  readonly peerDependencies?: Fields;
  readonly peerDependenciesMeta?: Record<string, { optional?: boolean }>;
}

export interface Package {
  readonly directory: string;
  readonly manifest: Manifest;
}

/** A folder in node_modules, with the name that it is imported by. */
export interface Dependency {
  readonly name: string;
  readonly directory: string;
}

const DEPENDENCY = /^.*[\\/]node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/.][^\\/]*)(?=[\\/])/;
const manifests = new Map<string, Manifest>();

export function readJsonObject(path: string): Fields {
  try {
    const value: unknown = JSON.parse(readFileSync(path, 'utf8').replace(/^\uFEFF/, ''));
    return isObject(value) ? value : {};
  } catch (cause) {
    throw new Error(`${path} cannot be read: ${(cause as Error).message}`, { cause });
  }
}

/** Empty if the folder has none. */
export function manifestIn(directory: string): Manifest {
  const path = join(directory, 'package.json');
  if (!manifests.has(path)) manifests.set(path, existsSync(path) ? readJsonObject(path) : {});
  return manifests.get(path)!;
}

/** A directory and all that contain it, nearest first. */
export function upwardsFrom(directory: string): string[] {
  return dirname(directory) === directory ? [directory] : [directory, ...upwardsFrom(dirname(directory))];
}

/** The package that a directory belongs to, as npm and Node find it. */
export function packageAround(start: string): Package | undefined {
  const directory = upwardsFrom(start).find((it) => existsSync(join(it, 'package.json')));
  return directory === undefined ? undefined : { directory, manifest: manifestIn(directory) };
}

/** A package that code in `from` can import. Its `exports` may hide its manifest, so the folders are searched first. */
export function installedPackage(name: string, from: string): Package | undefined {
  const folder = upwardsFrom(from)
    .map((it) => join(it, 'node_modules', name))
    .find((it) => existsSync(join(it, 'package.json')));
  if (folder) return packageAround(realpathSync(folder));
  // Yarn's Plug'n'Play has no such folders.
  if (!process.versions.pnp) return undefined;
  return attempt(() => packageAround(dirname(createRequire(join(from, 'package.json')).resolve(name))));
}

/** The file that a package gives as its command. */
export function binOf({ directory, manifest: { bin } }: Package, command: string): string {
  return join(directory, String(isObject(bin) ? bin[command] : bin));
}

export function dependencyOf(file: string): Dependency | undefined {
  const [directory, name] = DEPENDENCY.exec(file) ?? [];
  return directory ? { directory, name: name!.replace('\\', '/') } : undefined;
}

/** Node does not show what an ES module imports. This gives all that its package may import, also through others. */
export function importedBy(directory: string): Dependency[] {
  const found = new Map<string, string>();
  const importers = new Set([directory]);
  for (const importer of importers) {
    const { type, exports, dependencies, peerDependencies, peerDependenciesMeta } = manifestIn(importer);
    if (type !== 'module' && !/"import"|\.mjs"/.test(JSON.stringify(exports) ?? '')) continue;
    const peers = Object.keys(peerDependencies ?? {}).filter((name) => !peerDependenciesMeta?.[name]?.optional);
    for (const name of [...Object.keys(dependencies ?? {}), ...peers]) {
      const below = installedPackage(name, importer)?.directory;
      if (!below) continue;
      found.set(below, name);
      importers.add(below);
    }
  }
  return Array.from(found, ([directory, name]) => ({ name, directory }));
}
