import { existsSync } from 'node:fs';
import { Module, isBuiltin } from 'node:module';
import { delimiter, join, resolve, sep } from 'node:path';
import { beforeCall } from '../patching';

/**
 * pnpm starts a command with a NODE_PATH that has every package of the project's dependencies, and `node` alone does not.
 * @returns The packages that have been found only there. More are added.
 */
export function watchNodePath(entry: string): Set<string> {
  const given = (process.env.NODE_PATH ?? '').split(delimiter).filter(Boolean);
  // One that leads into the build is the project's own way to name its files.
  const folders = given.map((it) => resolve(it)).filter((it) => !entry.startsWith(it + sep));
  const found = new Set<string>();
  if (folders.length === 0) return found;
  beforeCall(Module.prototype, 'require', ([request], { paths }) => {
    const [name] = /^(@[^/]+\/)?\w[^/:]*(?=\/|$)/.exec(request) ?? [];
    const isIn = (folder: string): boolean => existsSync(join(folder, name!));
    if (name && !isBuiltin(request) && !paths.some(isIn) && folders.some(isIn)) found.add(name);
  });
  return found;
}
