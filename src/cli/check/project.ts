// Reads nest-cli.json and tsconfig.json as `nest build` does, to tell where an application is built to.
import { readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { parseTsconfig } from 'get-tsconfig';
import { type ParseError, parse, printParseErrorCode } from 'jsonc-parser';
import { attempt } from '../../host/attempt';
import { listOf } from '../../errors/names';
import { type Fields, isObject } from '../../host/predicates';
import { upwardsFrom } from '../../host/packages';
import { shown } from '../printable';
import { BUILT, isFile } from './files';
import { Refusal } from '../../errors/refusal';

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

const CONFIGS = ['nest-cli.json', '.nestcli.json', '.nest-cli.json', 'nest.json'];

/** @param wanted A project of a monorepo. Without it, the one that `nest build` builds. */
export function readProject(start: string, wanted: string | undefined): Project {
  const isRoot = (folder: string): boolean => [...CONFIGS, 'package.json'].some((it) => isFile(join(folder, it)));
  const root = upwardsFrom(start).find(isRoot) ?? start;
  const top = readJson(CONFIGS.map((it) => join(root, it)).find(isFile));
  const projects = Object.entries(fieldsOf(top.projects)).map(([name, it]): Fields => ({ ...fieldsOf(it), name }));
  const applications = projects.filter(({ type }) => type !== 'library');
  const names = applications.map(({ name }) => String(name));
  const own = applications.find((it) => (wanted ? it.name === wanted : it.sourceRoot === top.sourceRoot));
  if (wanted && !own)
    throw new Refusal(`nest-cli.json has no application ${wanted}.`, `name one of: ${listOf(names, String)}.`);

  const options = { ...fieldsOf(top.compilerOptions), ...fieldsOf(own?.compilerOptions) };
  const builder = fieldsOf(options.builder);
  const { configPath, outDir } = fieldsOf(builder.options);
  // The `configPath` of a bundler is that of its own config.
  const named = options.tsConfigPath ?? (builder.type === 'tsc' ? configPath : undefined);
  const ofSwc = builder.type === 'swc' && typeof outDir === 'string' ? resolve(root, outDir) : undefined;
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
    entryFile: setting('entryFile', 'main').replace(BUILT, ''),
    output: ofSwc ?? (tsconfig && outDirOf(tsconfig)) ?? join(root, 'dist'),
    sources: [sourceRoot, ...libraries].flatMap((it) => (typeof it === 'string' ? resolve(root, it) : [])),
    others: names.filter((name) => name !== own?.name),
  };
}

function outDirOf(tsconfig: string): string | undefined {
  const own = readJson(tsconfig);
  // What it extends may be a package that is not installed beside the build.
  const { outDir } = fieldsOf((attempt(() => parseTsconfig(tsconfig)) ?? own).compilerOptions);
  return typeof outDir === 'string' ? resolve(dirname(tsconfig), outDir) : undefined;
}

const fieldsOf = (value: unknown): Fields => (isObject(value) ? value : {});

function readJson(path: string | undefined): Fields {
  if (!path) return {};
  const errors: ParseError[] = [];
  const text = readFileSync(path, 'utf8').replace(/^\uFEFF/, '');
  const value: unknown = parse(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  if (!errors[0]) return fieldsOf(value);
  const fault = `${printParseErrorCode(errors[0].error)} at position ${errors[0].offset}`;
  throw new Refusal(`${shown(path)} cannot be read: ${fault}`, 'mend the file.');
}
