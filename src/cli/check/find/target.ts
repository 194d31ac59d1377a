import { basename, join, resolve } from 'node:path';
import { BUILT, codeOf, filesIn, isBundle, isFile, newest, ownImports, shown } from '../files';
import { Refusal } from '../../../errors/refusal';
import { type Reference } from '../job';
import { rootsIn } from './entry';
import type { Project } from './project';

type Target = { target: Reference; entry: string | undefined };

/** The file that `--main` runs. */
export function findEntry(project: Project, given: string | undefined, notes: string[]): Target {
  const file =
    given === undefined ? (builtFile(project, project.entryFile) ?? refuseToGuess(project, true)) : fileAt(given);
  // Only the installed NestFactory can be taken over. This one would build every provider.
  if (/APPLICATION_START["']?: ?["'`]Starting Nest application/.test(codeOf(file)))
    throw new Refusal(
      `${shown(file)} has a copy of Nest in it.`,
      'build it with @nestjs/* among the externals, as `nest build` does.',
    );
  if (given === undefined) notes.push(...othersNote(project));
  return { target: { file }, entry: undefined };
}

const othersNote = ({ others }: Project): string[] =>
  others[0] ? [`Not checked: ${others.join(', ')}. Name each with --project.`] : [];

/** The module that is to be checked, and the built main.js if there is one. What is left out is added to `notes`. */
export function findTarget(project: Project, given: string | undefined, notes: string[]): Target {
  const entry = builtFile(project, project.entryFile);
  if (given !== undefined) return { target: referenceTo(given, entry), entry };
  const roots = entry ? rootsIn(entry) : [];
  // A module file beside a bundle is left from an earlier build.
  if (entry && roots.length === 0 && isBundle(entry))
    throw new Refusal(
      `${shown(entry)} is a bundle, from which no module can be imported without starting it.`,
      'use --main.',
    );
  const root = roots.length === 1 ? roots[0] : roots.find(({ name }) => /^AppModule\b/.test(name));
  const rest = roots.filter((it) => it !== root).map(({ file, name }) => `${shown(file)}#${name}`);
  const starts = `${shown(entry ?? '')} starts several modules`;
  if (!root && rest[0]) throw new Refusal(`${starts}:\n  ${rest.join('\n  ')}`, `check each: nestbox check ${rest[0]}`);
  if (rest[0]) notes.push(`${starts}. Not checked: ${rest.join(', ')}.`);
  notes.push(...othersNote(project));
  if (root?.hasArguments)
    notes.push(`${root.name}() was checked without the arguments that ${shown(entry!)} passes. See --main.`);

  const file = root?.file ?? builtFile(project, 'app.module') ?? builtFile(project, `${project.name}.module`);
  if (!file) refuseToGuess(project, false);
  if (!root) notes.push(`The root module was guessed from its file's name. --main checks what really starts.`);
  else if (ownImports(entry!).some((it) => it !== file))
    notes.push(`${shown(entry!)} imports other files of the project, which may change the result. --main runs it.`);
  return { target: { file, name: root?.name }, entry };
}

/** `dist/app.module.js`, or with an export's name `dist/app.module.js#AppModule`. */
export function referenceTo(given: string, entry: string | undefined): Reference {
  const [, path = '', name] = /^([^]*?)(?:#([\w$.]+))?$/.exec(given)!;
  const file = fileAt(path);
  const fix = 'use --main, which runs it without building a provider.';
  if (file === entry || /^main\.[cm]?js$/.test(basename(file)))
    throw new Refusal(`${path} would start the application.`, fix);
  return { file, name };
}

function fileAt(path: string): string {
  if (/\.[cm]?ts$/.test(path))
    throw new Refusal(`${path} is a source file.`, 'build it, and give the file that was built.');
  const file = [resolve(path), resolve(`${path}.js`)].find(isFile);
  if (!file)
    throw new Refusal(`there is no file ${path}.`, 'build it, and check the path. In a monorepo, see --project.');
  return file;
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

function refuseToGuess({ output, name, others }: Project, isEntry: boolean): never {
  const build = `npx nest build${name ? ` ${name}` : ''}`;
  if (!name && others[0]) throw new Refusal('nest-cli.json has no default application.', 'name one with --project.');
  if (!filesIn(output, BUILT)[0]) throw new Refusal(`there is no build in ${shown(output)}.`, `build first: ${build}`);
  const [sought, example] = isEntry ? ['entry file', '--main dist/main.js'] : ['root module', 'dist/app.module.js'];
  throw new Refusal(`no ${sought} was found in ${shown(output)}.`, `give its file: nestbox check ${example}`);
}

/** An incremental build rewrites only what has changed, so the newest files of the two sides are compared. */
export function staleNote({ sources }: Project, output: string): string[] {
  const source = newest(sources.flatMap((it) => filesIn(it, /(?<![.-](spec|test|d))\.[cm]?ts$/)));
  const built = source && newest(filesIn(output, BUILT));
  if (!built || built.time >= source.time) return [];
  return [`The build is older than ${shown(source.file)}. Build again to check what you have now.`];
}
