import { join, resolve } from 'node:path';
import { Refusal } from '../../errors/refusal';
import { manifestIn } from '../../host/packages';
import { shown } from '../printable';
import { BUILT, filesIn, isFile, newest } from './files';
import type { Project } from './project';

export function findEntry(project: Project, given: string | undefined): string {
  if (given === undefined) return builtEntry(project) ?? refuseToGuess(project);
  if (/\.[cm]?ts$/.test(given))
    throw new Refusal(`${given} is a source file.`, 'build it, and give the file that was built.');
  const file = fileAt(resolve(given));
  if (file) return file;
  throw new Refusal(`there is no file ${given}.`, 'build it, and check the path. In a monorepo, see --project.');
}

function fileAt(path: string): string | undefined {
  return [path, `${path}.js`].find(isFile);
}

/**
 * tsc leaves out the folders that all source files have in common, so any end of `sourceRoot` may lie between. An earlier
 * build may have had another layout, so the newest file wins.
 */
function builtEntry({ output, sourceRoot, entryFile }: Project): string | undefined {
  const parts = sourceRoot.split(/[\\/]/);
  const paths = [...parts.keys(), parts.length].map((start) => join(output, ...parts.slice(start), entryFile));
  return newest(paths.flatMap((path) => [`${path}.js`, `${path}.mjs`, `${path}.cjs`]).filter(isFile))?.file;
}

function refuseToGuess({ root, output, name, others }: Project): never {
  if (!name && others[0]) throw new Refusal('nest-cli.json has no default application.', 'name one with --project.');
  const { main } = manifestIn(root);
  const named = typeof main === 'string' ? fileAt(resolve(root, main)) : undefined;
  if (!named && !filesIn(output, BUILT)[0])
    throw new Refusal(`there is no build in ${shown(output)}.`, `build first: npx nest build${name ? ` ${name}` : ''}`);
  const fix = `name it: npx nestbox check --main ${named ? shown(named) : '<file>'}`;
  throw new Refusal(`no entry file was found in ${shown(output)}.`, fix);
}

/** An incremental build rewrites only what has changed, so the newest files of the two sides are compared. */
export function staleNote({ sources }: Project, output: string): string[] {
  const source = newest(sources.flatMap((it) => filesIn(it, /(?<![.-](spec|test|d))\.[cm]?ts$/)));
  const built = source && newest(filesIn(output, BUILT));
  if (!built || built.time >= source.time) return [];
  return [`The build is older than ${shown(source.file)}. Build again to check what you have now.`];
}
