// Reads nest-cli.json and tsconfig.json as `nest build` does, to tell where an application is built to.
import { readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { listOf, messageOf } from '../../../metadata/errors/names';
import { type Fields, isObject } from '../../../metadata/predicates';
import { upwardsFrom } from '../../../runners/packages';
import { without, withoutComments } from '../../json';
import { isFile, shown } from '../files';
import { Refusal } from '../../refusal';

export interface Project {
  readonly root: string;
  /** Its name in a monorepo. */
  readonly name: string | undefined;
  /** As nest-cli.json has them. */
  readonly sourceRoot: string;
  readonly entryFile: string;
  readonly output: string;
  /** Its own folder of source files, and those of the monorepo's libraries. */
  readonly sources: readonly string[];
  /** The names of the monorepo's other applications. */
  readonly others: readonly string[];
}

/** @param wanted A project of a monorepo. Without it, the one that `nest build` builds. */
export function readProject(start: string, wanted: string | undefined): Project {
  const isRoot = (folder: string): boolean => ['nest-cli.json', 'package.json'].some((it) => isFile(join(folder, it)));
  const root = upwardsFrom(start).find(isRoot) ?? start;
  const top = readJson(join(root, 'nest-cli.json'));
  const projects = Object.entries(fieldsOf(top.projects)).map(([name, it]): Fields => ({ ...fieldsOf(it), name }));
  const applications = projects.filter(({ type }) => type !== 'library');
  const names = applications.map(({ name }) => String(name));
  const own = applications.find((it) => (wanted ? it.name === wanted : it.sourceRoot === top.sourceRoot));
  if (wanted && !own)
    throw new Refusal(`nest-cli.json has no application ${wanted}.`, `name one of: ${listOf(names, String)}.`);

  const options = { ...fieldsOf(top.compilerOptions), ...fieldsOf(own?.compilerOptions) };
  const named = options.tsConfigPath ?? fieldsOf(fieldsOf(options.builder).options).configPath;
  const tsconfig = [named, 'tsconfig.build.json', 'tsconfig.json']
    .flatMap((path) => (typeof path === 'string' ? resolve(root, path) : []))
    .find(isFile);
  const setting = (key: string, usual: string): string =>
    [own?.[key], top[key]].find((it) => typeof it === 'string') ?? usual;
  const sourceRoot = setting('sourceRoot', 'src');
  const libraries = projects.filter((it) => it.type === 'library').map((it) => it.sourceRoot);
  return {
    root,
    name: own?.name as string | undefined,
    sourceRoot,
    entryFile: setting('entryFile', 'main'),
    output: (tsconfig && outDirOf(tsconfig)) ?? join(root, 'dist'),
    sources: [sourceRoot, ...libraries].flatMap((it) => (typeof it === 'string' ? resolve(root, it) : [])),
    others: names.filter((name) => name !== own?.name),
  };
}

/** A config in a package is not followed, as its `outDir` would lie in that package. */
function outDirOf(tsconfig: string, heirs: readonly string[] = []): string | undefined {
  const { compilerOptions, extends: bases } = readJson(tsconfig);
  const { outDir } = fieldsOf(compilerOptions);
  if (typeof outDir === 'string')
    return resolve(dirname(tsconfig), outDir.replace('${configDir}', dirname(heirs[0] ?? tsconfig)));
  const files = [bases].flat().flatMap((base) => (typeof base === 'string' ? resolve(dirname(tsconfig), base) : []));
  const found = files
    .flatMap((file) => [file, `${file}.json`].find(isFile) ?? [])
    .filter((file) => !heirs.includes(file));
  return found.map((file) => outDirOf(file, [...heirs, tsconfig])).findLast(Boolean);
}

const fieldsOf = (value: unknown): Fields => (isObject(value) ? value : {});

/** JSON with comments and trailing commas. A missing file is empty. */
function readJson(path: string): Fields {
  if (!isFile(path)) return {};
  try {
    const text = without(withoutComments(readFileSync(path, 'utf8')), /,(?=\s*[}\]])/);
    return fieldsOf(JSON.parse(text.trim() || '{}'));
  } catch (error) {
    throw new Refusal(`${shown(path)} cannot be read: ${messageOf(error)}`, 'mend the file.');
  }
}
