// Which of Jest's projects have the options `databases` and `allowConnections`. A config is a plain object that may be
// spread, and its fields replaced, so the options are kept here and what a config holds only helps to tell whose they are.
import { createRequire } from 'node:module';
import { dirname, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Isolation } from '../../../databases/options';
import { NestboxError } from '../../../errors/errors';
import { type Fields, isObject } from '../../../host/predicates';
import type { ProjectConfig } from '../adapter/core';
import type { Run } from '../adapter/test-runner';
import { NO_DATABASES, databasesKeyIn } from '../options';

interface Registry {
  /** A config holds only an index into these, since Jest prints configs and shows their globals to specs. */
  readonly options: { readonly isolation: Isolation; stacks: string }[];
  /** That of a root config, for its projects that have none. */
  forProjects?: number;
}

/** The CommonJS and the ES module build share it. */
const REGISTRY = Symbol.for('nestbox.jest.databases');
const holder = globalThis as { [REGISTRY]?: Registry };

const beside = (name: string): string => createRequire(__filename).resolve(name);

export function hasIsolation(): boolean {
  return holder[REGISTRY] !== undefined;
}

export function everyIsolation(): Isolation[] {
  return holder[REGISTRY]?.options.map(({ isolation }) => isolation) ?? [];
}

export function isolationAt(key: number): Isolation {
  return holder[REGISTRY]!.options[key]!.isolation;
}

/** @param isRoot Whether the config's `projects` get the options too. */
export function register(config: Fields, isolation: Isolation, isRoot: boolean, stack: string): Fields {
  holder[REGISTRY] ??= { options: [] };
  const registry = holder[REGISTRY];
  const { options } = registry;
  const isSame = (it: Registry['options'][number]): boolean =>
    JSON.stringify(it.isolation) === JSON.stringify(isolation);
  if (!options.some(isSame)) options.push({ isolation, stacks: '' });
  const key = options.findIndex(isSame);
  options[key]!.stacks += stack;
  if (isRoot) registry.forProjects = key;
  return withSetup(config, databasesKeyIn(config) ?? key);
}

/** The setup file refuses to go on without copies, so a run that nestbox has no hold on reaches no database. */
export function withSetup<T extends Fields>(config: T, key: number): T {
  const first = (list: unknown, file: string): string[] => [
    file,
    ...((list ?? []) as string[]).filter((it) => it !== file),
  ];
  return {
    ...config,
    setupFiles: first(config.setupFiles, beside('./jest-databases.js')),
    setupFilesAfterEnv: first(config.setupFilesAfterEnv, beside('./jest-name-file.js')),
    globals: { ...(config.globals as object), __nestboxDatabases__: key },
  };
}

/** Whether the options were given by the config of another project, one that the root config lists by its path. */
function areOfAnother(stacks: string, { rootDir }: ProjectConfig, run: Run): boolean {
  const paths = run.listed.filter((it) => typeof it === 'string');
  const folderOf = (path: string): string => (/\.[cm]?[jt]s$/.test(path) ? dirname(path) : path);
  const isInStacks = (path: string): boolean => {
    const start = folderOf(path) === path ? path + sep : path;
    return (
      !(run.rootDir + sep).startsWith(start) && [start, pathToFileURL(start).href].some((it) => stacks.includes(it))
    );
  };
  const owners = paths.filter(isInStacks);
  const mayBeOwn = (owner: string): boolean =>
    folderOf(owner) === rootDir && paths.filter((it) => folderOf(it) === rootDir).length === 1;
  return owners.length > 0 && !owners.some(mayBeOwn);
}

/** @returns The index of a project's options, and whether they are the root config's. */
export function keyOf(config: ProjectConfig, run: Run): [key: number, isRoots: boolean] {
  const { options, forProjects } = holder[REGISTRY]!;
  const own = databasesKeyIn(config) ?? forProjects;
  if (own !== undefined) return [own, own === forProjects];

  const configs = [...run.projects.map((it) => it.config), ...run.listed.filter(isObject)];
  const keys = [...options.keys()];
  const unplaced = keys.filter((key) => !configs.some((it) => databasesKeyIn(it) === key));
  const lost = unplaced.filter((key) => !areOfAnother(options[key]!.stacks, config, run));
  const hasAsked = (config.setupFiles as string[]).includes(beside('./jest-databases.js'));
  const [key = NO_DATABASES, other] = hasAsked && lost.length === 0 ? keys : lost;
  if (other === undefined) return [key, !hasAsked];
  throw new NestboxError(
    'DATABASE_FAILED',
    `nestbox cannot tell which \`databases\` are meant for ${config.rootDir}, since its \`globals\` were replaced.`,
    { fix: 'make withNestbox() the last step of each config, as in withNestbox({ ...config, globals }, options).' },
  );
}
