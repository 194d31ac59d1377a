// What is installed, beyond the files that a spec file has loaded. A lockfile would make each update run everything.
import { attempt } from '../../../host/attempt';
import { installedPackage, manifestIn } from '../../../host/packages';
import { entriesOf, statsOf } from '../disk';

/** The packages in a node_modules folder, each with where it leads if it is a link. These decide what a name means. */
export function packagesIn(folder: string): string[] {
  // Most packages have no such folder, and the error for that is slow.
  if (!statsOf(folder)) return [];
  const entries = entriesOf(folder, (name) => name.startsWith('@'));
  return entries.filter((entry) => !/^(\.|@types\/)/.test(entry));
}

/** The folder of the package that an import names, if it names one. */
export function packageNamed(specifier: string, from: string): string | undefined {
  const name = /^(@[\w.-]+\/)?\w[\w.-]*(?=\/|$)/.exec(specifier)?.[0];
  return name && attempt(() => installedPackage(name, from)?.directory);
}

/** The versions of some packages, and of all that they may load. */
export function versionsFrom(directories: readonly string[]): string[] {
  const found = new Set(directories);
  const versions: string[] = [];
  for (const directory of found) {
    const { name, version, dependencies, peerDependencies, optionalDependencies } = manifestIn(directory);
    versions.push(`${String(name)} ${version}`);
    const names = Object.keys({ ...dependencies, ...peerDependencies, ...(optionalDependencies as object) });
    for (const below of names.filter((it) => !it.startsWith('@types/')).map((it) => packageNamed(it, directory)))
      if (below) found.add(below);
  }
  return versions.sort();
}
