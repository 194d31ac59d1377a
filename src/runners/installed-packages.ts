import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Fields } from '../metadata/predicates';

export interface InstalledPackage {
  readonly name: string;
  readonly directory: string;
}

interface Manifest {
  readonly type?: string;
  readonly exports?: unknown;
  readonly dependencies?: Fields;
  readonly peerDependencies?: Fields;
  readonly peerDependenciesMeta?: Record<string, { optional?: boolean }>;
}

const PACKAGE = /^.*[\\/]node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/.][^\\/]*)(?=[\\/])/;
const manifests = new Map<string, Manifest>();

/** The installed package that a file is in. */
export function packageOf(file: string): InstalledPackage | undefined {
  const [directory, name] = PACKAGE.exec(file) ?? [];
  return directory ? { directory, name: name!.replace('\\', '/') } : undefined;
}

export function manifestIn(directory: string): Manifest {
  try {
    if (!manifests.has(directory))
      manifests.set(directory, JSON.parse(readFileSync(join(directory, 'package.json'), 'utf8')) as Manifest);
  } catch {
    manifests.set(directory, {});
  }
  return manifests.get(directory)!;
}

/** Node does not show what an ES module imports, so this gives all that its package depends on, through other such. */
export function importedBy(directory: string): InstalledPackage[] {
  const found = new Map<string, string>();
  const importers = new Set([directory]);
  for (const importer of importers) {
    const { type, exports, dependencies, peerDependencies, peerDependenciesMeta } = manifestIn(importer);
    if (type !== 'module' && !/"import"|\.mjs"/.test(JSON.stringify(exports) ?? '')) continue;
    const peers = Object.keys(peerDependencies ?? {}).filter((name) => !peerDependenciesMeta?.[name]?.optional);
    const places = createRequire(join(importer, 'package.json')).resolve.paths('a-package') ?? [];
    for (const name of [...Object.keys(dependencies ?? {}), ...peers]) {
      const path = places.map((place) => join(place, name)).find((it) => existsSync(it));
      if (!path) continue;
      found.set(realpathSync(path), name);
      importers.add(realpathSync(path));
    }
  }
  return Array.from(found, ([directory, name]) => ({ name, directory }));
}
