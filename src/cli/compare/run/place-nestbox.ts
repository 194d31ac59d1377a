import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { installedPackage, packageAround } from '../../../host/packages';

/**
 * Gives the folder of a nestbox that can import the project's packages. One in npx's cache cannot, so it is copied into
 * `directory`, beside links to those packages.
 */
export function placeNestbox(cwd: string, directory: string): string {
  const own = packageAround(__dirname)!;
  if (installedPackage('nestbox', cwd)?.directory === own.directory) return own.directory;
  const modules = join(directory, 'node_modules');
  for (const name of ['dist', 'package.json'])
    cpSync(join(own.directory, name), join(modules, 'nestbox', name), { recursive: true });
  for (const name of Object.keys(own.manifest.peerDependencies as object)) {
    const peer = installedPackage(name, cwd);
    if (!peer) continue;
    mkdirSync(dirname(join(modules, name)), { recursive: true });
    symlinkSync(peer.directory, join(modules, name), 'junction');
  }
  return join(modules, 'nestbox');
}
