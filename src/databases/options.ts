import { expectOneOf, invalidArgument } from '../errors/argument-checks';
import { NestboxError } from '../errors/errors';
import { type Fields, isPlainObject } from '../host/predicates';

export const KINDS = ['postgres', 'mysql', 'sqlite', 'mongodb', 'redis'] as const;
export const PARTS = ['url', 'host', 'port', 'user', 'password', 'name'] as const;

export type Kind = (typeof KINDS)[number];
export type Part = (typeof PARTS)[number];

/** One database, of which each worker gets a copy. */
export interface DatabaseOptions {
  /** The variables that the application reads to connect. By default the entry's key holds the URL. */
  variables?: Partial<Record<Part, string | readonly string[]>>;
  /** The server, in place of what the variables say. */
  url?: string;
  /** The kind of server, where no URL tells it. */
  kind?: Kind;
  /** A shell command, run with the variables pointing at a new, empty database. */
  prepare?: string;
  /** Globs of the files that `prepare` depends on. What it has made is kept until one of them changes. */
  inputs?: readonly string[];
  /** Starts a throwaway server from the installed program, and uses no other. Redis does so by default. */
  start?: boolean;
  /** For Redis on a server of yours: the numbered databases that nestbox may empty, one for each worker. */
  numbers?: readonly number[];
}

/** Each key is a label, and by default also the variable that holds the database's URL. */
export type Databases = Record<string, DatabaseOptions>;

/** The options that keep tests away from real data. They stay on when nestbox is off. */
export interface Isolation {
  /** Gives each worker its own copy of these databases, and closes all else to specs. */
  databases?: Databases;
  /** What specs may connect to besides: `host:port`, a host, a socket's path, or a variable that holds a URL. */
  allowConnections?: readonly string[];
  /** Where to look up a variable that the environment lacks. The default is `.env`. */
  envFile?: string;
}

export const ISOLATION_OPTIONS = ['databases', 'allowConnections', 'envFile'] as const;

const VARIABLE = /^[\w.-]+$/;
const CONNECTION = /^(?:(?:[\w.-]+|\[[\d:a-f.]+\])(?::\d{1,5})?|[\da-f]*:[\da-f]*:[\d:a-f.]*|(?!.*:\/\/).*[/\\].*)$/i;

/** A string in the wrong place is probably a URL, which may hold a password, so it is never shown. */
function refuse(where: string, expected: string, value: unknown): never {
  if (typeof value !== 'string' || value === '') throw invalidArgument(where, expected, value);
  throw new NestboxError('INVALID_ARGUMENT', `${where} takes ${expected}, but got another string.`);
}

export function checkText(where: string, value: unknown): void {
  if (typeof value !== 'string' || value === '') refuse(where, 'some text', value);
}

function checkList(where: string, expected: string, list: unknown, suits: (item: unknown) => boolean): void {
  if (!Array.isArray(list)) return refuse(where, `an array of ${expected}`, list);
  for (const item of list) if (!suits(item)) refuse(where, expected, item);
}

const matching = (pattern: RegExp) => (value: unknown) => typeof value === 'string' && pattern.test(value);

function checkVariables(where: string, variables: unknown): void {
  if (!isPlainObject(variables)) return refuse(where, `{ ${PARTS.join(', ')} }`, variables);
  for (const [part, names = []] of Object.entries(variables)) {
    expectOneOf(where, PARTS, part);
    checkList(`${where}.${part}`, 'names of environment variables', [names].flat(), matching(VARIABLE));
  }
}

const FIELDS: Record<keyof DatabaseOptions, (where: string, value: unknown) => unknown> = {
  variables: checkVariables,
  url: checkText,
  kind: (where, value) => expectOneOf(where, KINDS, value),
  prepare: checkText,
  inputs: (where, value) => checkList(where, 'globs', value, matching(/./)),
  start: (where, value) => expectOneOf(where, [true, false], value),
  numbers: (where, value) => checkList(where, 'whole numbers', value, (it) => Number.isInteger(it) && Number(it) >= 0),
};

/** @returns What is wrong with these fields together, and the fix. */
function conflictIn({ prepare, inputs, start, url, numbers }: DatabaseOptions): [string, string] | undefined {
  if (inputs && !prepare) return ['has `inputs` and no `prepare`', 'add the command that reads those files.'];
  if (inputs?.length === 0) return ['has no glob in `inputs`', 'list the files that `prepare` depends on.'];
  if (numbers?.length === 0) return ['has no number in `numbers`', 'list one for each worker, as in [11, 12].'];
  if (start && (url || numbers))
    return [`has both \`start\` and \`${url ? 'url' : 'numbers'}\``, "take one out: a server is nestbox's or yours."];
  return undefined;
}

export function checkDatabases(subject: string, databases: unknown): void {
  if (!isPlainObject(databases)) return refuse(subject, 'an object such as { DATABASE_URL: { prepare } }', databases);
  const owners = new Map<string, string>();
  for (const [label, options] of Object.entries(databases)) {
    if (!VARIABLE.test(label)) refuse(subject, 'labels or the names of environment variables as its keys', label);
    const where = `${subject}.${label}`;
    if (!isPlainObject(options)) return refuse(where, `{ ${Object.keys(FIELDS).join(', ')} }`, options);
    for (const [field, value] of Object.entries(options)) {
      expectOneOf(where, Object.keys(FIELDS), field);
      if (value !== undefined) FIELDS[field as keyof DatabaseOptions](`${where}.${field}`, value);
    }
    const [conflict, fix] = conflictIn(options) ?? [];
    if (conflict) throw new NestboxError('INVALID_ARGUMENT', `${where} ${conflict}.`, { fix });
    for (const name of Object.values(variablesOf(label, options)).flat()) {
      if (owners.has(name)) {
        throw new NestboxError('INVALID_ARGUMENT', `${where} lists ${name}, which ${owners.get(name)} has already.`, {
          fix: 'list each variable once, in one entry for each database. A variable can point at only one copy.',
        });
      }
      owners.set(name, label);
    }
  }
}

export function checkConnections(subject: string, list: unknown): void {
  checkList(
    subject,
    "strings such as 'localhost:7700', a host, a path or a variable's name",
    list,
    matching(CONNECTION),
  );
}

export function variablesOf(label: string, { variables = { url: label } }: DatabaseOptions): Record<Part, string[]> {
  const lists = PARTS.map((part) => [part, [variables[part] ?? []].flat()]);
  return Object.fromEntries(lists) as Record<Part, string[]>;
}

/** Splits the options of a runner. The first is absent unless it asks for a fence. */
export function splitIsolation<T extends Isolation>(all: T): [Isolation | undefined, Omit<T, keyof Isolation>] {
  const { databases = {}, allowConnections, envFile, ...others } = all;
  const isAsked = Object.keys(databases).length > 0 || allowConnections !== undefined;
  return [isAsked ? { databases, allowConnections, envFile } : undefined, others];
}

/** The runner would pass over such an option in its own config, and run the specs on the real database. */
export function refuseMisplaced(config: Fields | undefined, place: string, call: string): void {
  const name = ISOLATION_OPTIONS.find((it) => config?.[it] !== undefined);
  if (!name) return;
  throw new NestboxError('INVALID_ARGUMENT', `\`${name}\` is in ${place}, where it would do nothing.`, {
    fix: `move it to nestbox's options, as in ${call.replace('…', `{ ${name} }`)}.`,
  });
}
