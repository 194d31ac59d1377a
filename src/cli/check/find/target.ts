import { existsSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { messageOf } from '../../../metadata/errors/names';
import { BUILT, codeOf, filesIn, isFile, newest, shown } from '../files';
import { CannotCheck, type Reference } from '../job';
import { rootsIn } from './entry';
import type { Project } from './project';

/** What is to be checked. */
export interface Target {
  readonly module: Reference;
  /** The built main.js, if there is one. */
  readonly entry: string | undefined;
  readonly notes: readonly string[];
}

const GIVE_FILE = 'give the built file of the root module, as in `npx nestbox check dist/app.module.js`.';

export function findTarget(project: Project, given: string | undefined): Target {
  const entry = builtFile(project, project.entryFile);
  if (given !== undefined) return { module: referenceTo(given, entry), entry, notes: [] };
  const { others } = project;
  const notes = others.length > 0 ? [`Not checked: ${others.join(', ')}. Name each with --project.`] : [];
  const roots = entry ? rootsIn(entry) : [];
  const root = roots.length === 1 ? roots[0] : roots.find(({ name }) => /^AppModule\b/.test(name));
  const rest = roots.filter((it) => it !== root).map(({ file, name }) => `${shown(file)}#${name}`);
  if (!root && rest.length > 0)
    throw new CannotCheck(
      `${shown(entry!)} starts several modules:\n  ${rest.join('\n  ')}`,
      `check each, as in \`npx nestbox check ${rest[0]}\`.`,
    );
  if (rest.length > 0) notes.push(`${shown(entry!)} also starts these, which were not checked: ${rest.join(', ')}.`);
  if (root?.hasArguments)
    notes.push(`${shown(entry!)} passes arguments to ${root.name}(). It was checked without them.`);

  const names = ['app.module', ...(project.name ? [`${project.name}.module`] : [])];
  const file = root?.file ?? names.map((name) => builtFile(project, name)).find(Boolean);
  if (!file) throw notFound(project, entry);
  return { module: { file, name: root?.name }, entry, notes };
}

/** `dist/app.module.js`, or with an export's name `dist/app.module.js#AppModule`. */
export function referenceTo(given: string, entry: string | undefined): Reference {
  const [, path, name] = /^([^]*?)(?:#([\w$.]+))?$/.exec(given)!;
  if (/\.[cm]?ts$/.test(path!))
    throw new CannotCheck(
      `${path} is a source file.`,
      'build the application, and give the file that was built from it.',
    );
  const file = [path!, `${path}.js`].map((it) => resolve(it)).find(isFile);
  if (!file) {
    const fix = 'build the application, and check the path. To name a project of a monorepo, use --project.';
    throw new CannotCheck(`there is no file ${path}.`, fix);
  }
  if (file === entry || /^main\.[cm]?js$/.test(basename(file))) {
    const fix =
      'give the file of the root module. For --setup, move what main.ts does to `app` into a function in another file.';
    throw new CannotCheck(`importing ${path} would start the application.`, fix);
  }
  return { file, name };
}

/**
 * tsc leaves out the folders that all source files have in common, so any end of `sourceRoot` may lie between. An earlier
 * build may have had another layout, so the newest file wins.
 */
function builtFile({ output, sourceRoot }: Project, name: string): string | undefined {
  const parts = sourceRoot.split(/[\\/]/);
  const folders = [...parts.keys(), parts.length].map((start) => join(output, ...parts.slice(start)));
  const files = folders.flatMap((folder) =>
    ['js', 'mjs', 'cjs'].map((extension) => join(folder, `${name}.${extension}`)),
  );
  return newest(files.filter(isFile))?.file;
}

function notFound({ output, name, others }: Project, entry: string | undefined): CannotCheck {
  const build = `npx nest build${name ? ` ${name}` : ''}`;
  if (entry && /__webpack_|__rspack_/.test(codeOf(entry))) {
    const fix = `build a file for each module with \`${build} --builder tsc\`, with "webpack": false in nest-cli.json if that has the key.`;
    return new CannotCheck(
      `${shown(entry)} is a bundle, from which no module can be imported without starting it.`,
      fix,
    );
  }
  if (!name && others.length > 0)
    return new CannotCheck(
      `nest-cli.json has no default application. It has: ${others.join(', ')}.`,
      'name one with --project.',
    );
  if (!existsSync(output) || filesIn(output, BUILT).length === 0)
    return new CannotCheck(
      `there is no build in ${shown(output)}.`,
      `build the application first, as with \`${build}\`.`,
    );
  return new CannotCheck(`no app.module.js was found in ${shown(entry ? dirname(entry) : output)}.`, GIVE_FILE);
}

/** An incremental build rewrites only what has changed, so the newest files of the two sides are compared. */
export function staleNote({ sources }: Project, output: string): string[] {
  try {
    const source = newest(sources.flatMap((it) => filesIn(it, /(?<![.-](spec|test|d))\.[cm]?ts$/)));
    const built = source && newest(filesIn(output, BUILT));
    if (!built || built.time >= source.time) return [];
    return [`The build is older than ${shown(source.file)}. Build again to check what you have now.`];
  } catch (error) {
    return [`Whether the build is up to date is not known: ${messageOf(error)}`];
  }
}
