import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Refusal } from '../../errors/refusal';
import { attempt } from '../../host/attempt';

/** The first of these drivers that the project has, itself or as a dependency of one of the `libraries`. */
export function loadDriver<T>(names: string[], libraries: string[], roots: readonly string[]): [string, T] {
  const own = roots.map((root) => join(root, 'package.json'));
  const find = (name: string, from: string): string[] => attempt(() => [createRequire(from).resolve(name)]) ?? [];
  for (const from of [...own, ...own.flatMap((from) => libraries.flatMap((library) => find(library, from)))]) {
    const name = names.find((it) => find(it, from).length > 0);
    if (name) return [name, createRequire(from)(name) as T];
  }
  const packages = names.map((name) => name.split('/')[0]);
  throw new Refusal(`the driver ${packages.join(' or ')} is not installed.`, `npm install --save-dev ${packages[0]}`);
}
