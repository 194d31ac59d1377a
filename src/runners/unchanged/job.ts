// What the runner's main process and its workers tell each other under `skipUnchanged`.
import { escapeForRegExp } from '../../host/escape-for-regexp';
import { dependencyOf } from '../../host/packages';

// Taken now, before a spec can put spies in their place.
export const paths = { ...process.getBuiltinModule('node:path') };
const { sep } = paths;
const { hash } = process.getBuiltinModule('node:crypto');

/** What the workers of one run find in `NESTBOX_UNCHANGED`. */
export interface Job {
  /** The package that the config is in. A record's paths start from here, so that it suits another checkout. */
  readonly root: string;
  readonly records: string;
  /** Where a worker leaves each spec file's trace. */
  readonly traces: string;
  /** How the paths of the runner's own files begin. None of those is a spec's input. */
  readonly ignored: readonly string[];
  readonly coverage?: string;
  /** Changes with nestbox's code. */
  readonly version: string;
}

/** Each key is a question, such as `read:./menu.txt`, and each value the hash of its answer. */
export type Inputs = Record<string, string>;

/** A module of the project, as the runner compiled it for one spec file. */
export interface UsedModule {
  readonly id: string;
  /** What the runner needs besides the id to compile it in the same way. */
  readonly how: string;
  /** Whether it was run without probes. */
  readonly isWhole: boolean;
  /** The indexes of the functions that ran. */
  readonly ran: readonly number[];
  /** The hash of those functions, and of all code outside any function. */
  readonly code: string;
}

/** All that one spec file has used. */
export interface Trace {
  /** The state of each file and folder before the spec file first touched it, by its absolute path. */
  readonly inputs: Inputs;
  readonly modules: readonly UsedModule[];
  /** The folders of the dependencies whose files it used. */
  readonly packages: readonly string[];
  /** What was imported or mocked, whether or not it was found. */
  readonly requests: readonly string[];
  /** Names, and {@link EVERY_NAME}. */
  readonly variables: readonly string[];
  /** The labels of the databases whose copies it connected to. */
  readonly copies: readonly string[];
  /** Why it can never be skipped. */
  readonly obstacle?: string;
}

/** Stands for the list of the variables' names. No name holds this sign. */
export const EVERY_NAME = '=';

/** Begins the names of the lists, beside the traces, in which a worker names each file of a dependency once. */
export const INSTALLED = 'installed+';

export function digest(data: string | Buffer): string {
  return hash('sha256', data, 'base64url').slice(0, 20);
}

export function tracePath({ traces }: Job, project: string, specFile: string): string {
  return traces + sep + digest(`${project}\n${specFile.replaceAll('\\', '/')}`);
}

/** An id that is no path, such as that of a virtual module, stays as it is. */
export function toRelative(root: string, id: string): string {
  return paths.isAbsolute(id) ? `./${paths.relative(root, id).replaceAll(sep, '/')}` : id;
}

export function toAbsolute(root: string, id: string): string {
  return id.startsWith('./') ? paths.resolve(root, id) : id;
}

export function isWithin(folder: string, path: string): boolean {
  return path.startsWith(folder) && (path.length === folder.length || path[folder.length] === sep);
}

/** Whether a file is a dependency's. A linked nestbox counts as one. */
export function isInstalled(root: string, path: string): boolean {
  const below = isWithin(root, path) ? path.slice(root.length) : path;
  return /[\\/]node_modules[\\/]/.test(below) || isWithin(__dirname, path);
}

export function packageOf(installedFile: string): string {
  return dependencyOf(installedFile)?.directory ?? paths.dirname(installedFile);
}

/** Replaces a folder's path wherever it stands in a text, but not as a part of a longer name. */
export function moveRoot(text: string, from: string, to: string): string {
  if (!text.includes(from)) return text;
  const pattern = new RegExp(`(?<![\\w.-](?<!@fs))${escapeForRegExp(from)}(?![\\w.-])`, 'g');
  return text.replace(pattern, () => to);
}
