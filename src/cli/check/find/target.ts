import { basename, join, resolve } from 'node:path';
import { BUILT, codeOf, filesIn, isFile, newest, shown } from '../files';
import { Refusal } from '../../refusal';
import { type Reference } from '../job';
import { rootsIn } from './entry';
import type { Project } from './project';

type Target = { module: Reference; entry: string | undefined };

/** The module that is to be checked, and the built main.js if there is one. What is left out is added to `notes`. */
export function findTarget(project: Project, given: string | undefined, notes: string[]): Target {
  const entry = builtFile(project, project.entryFile);
  if (given !== undefined) return { module: referenceTo(given, entry), entry };
  const roots = entry ? rootsIn(entry) : [];
  const root = roots.length === 1 ? roots[0] : roots.find(({ name }) => /^AppModule\b/.test(name));
  const rest = roots.filter((it) => it !== root).map(({ file, name }) => `${shown(file)}#${name}`);
  const starts = `${shown(entry ?? '')} starts several modules`;
  if (!root && rest[0]) throw new Refusal(`${starts}:\n  ${rest.join('\n  ')}`, `check each: nestbox check ${rest[0]}`);
  if (rest[0]) notes.push(`${starts}. Not checked: ${rest.join(', ')}.`);
  if (project.others[0]) notes.push(`Not checked: ${project.others.join(', ')}. Name each with --project.`);
  if (root?.hasArguments) notes.push(`${root.name}() was checked without the arguments that ${shown(entry!)} passes.`);

  const file = root?.file ?? builtFile(project, 'app.module') ?? builtFile(project, `${project.name}.module`);
  return { module: { file: file ?? refuseToGuess(project, entry), name: root?.name }, entry };
}

/** `dist/app.module.js`, or with an export's name `dist/app.module.js#AppModule`. */
export function referenceTo(given: string, entry: string | undefined): Reference {
  const [, path = '', name] = /^([^]*?)(?:#([\w$.]+))?$/.exec(given)!;
  if (/\.[cm]?ts$/.test(path))
    throw new Refusal(`${path} is a source file.`, 'build it, and give the file that was built.');
  const file = [resolve(path), resolve(`${path}.js`)].find(isFile);
  if (!file)
    throw new Refusal(`there is no file ${path}.`, 'build it, and check the path. In a monorepo, see --project.');
  const fix = 'give the file of the root module. For --setup, move what main.ts does to `app` to another file.';
  if (file === entry || /^main\.[cm]?js$/.test(basename(file)))
    throw new Refusal(`${path} would start the application.`, fix);
  return { file, name };
}

/**
 * tsc leaves out the folders that all source files have in common, so any end of `sourceRoot` may lie between. An earlier
 * build may have had another layout, so the newest file wins.
 */
function builtFile({ output, sourceRoot }: Project, name: string): string | undefined {
  const parts = sourceRoot.split(/[\\/]/);
  const paths = [...parts.keys(), parts.length].map((start) => join(output, ...parts.slice(start), name));
  return newest(paths.flatMap((path) => [`${path}.js`, `${path}.mjs`, `${path}.cjs`]).filter(isFile))?.file;
}

function refuseToGuess({ output, name, others }: Project, entry: string | undefined): never {
  const build = `npx nest build${name ? ` ${name}` : ''}`;
  if (entry && /__webpack_|__rspack_/.test(codeOf(entry))) {
    const fix = `set "webpack": false if nest-cli.json has that key, and build with \`${build} --builder tsc\`.`;
    throw new Refusal(`${shown(entry)} is a bundle, from which no module can be imported without starting it.`, fix);
  }
  if (!name && others[0]) throw new Refusal('nest-cli.json has no default application.', 'name one with --project.');
  if (!filesIn(output, BUILT)[0]) throw new Refusal(`there is no build in ${shown(output)}.`, `build first: ${build}`);
  throw new Refusal(`no root module was found in ${shown(output)}.`, 'give its file: nestbox check dist/app.module.js');
}

/** An incremental build rewrites only what has changed, so the newest files of the two sides are compared. */
export function staleNote({ sources }: Project, output: string): string[] {
  const source = newest(sources.flatMap((it) => filesIn(it, /(?<![.-](spec|test|d))\.[cm]?ts$/)));
  const built = source && newest(filesIn(output, BUILT));
  if (!built || built.time >= source.time) return [];
  return [`The build is older than ${shown(source.file)}. Build again to check what you have now.`];
}
