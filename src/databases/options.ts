import { expectOneOf, invalidArgument } from '../errors/argument-checks';
import { NestboxError } from '../errors/errors';
import { isPlainObject } from '../host/predicates';

/** A database of which each worker gets a copy. */
export interface DatabaseOptions {
  /** The server, whose scheme tells its kind. The default is the variable's value once the global set-up has run. */
  url?: string;
  /** A shell command. It runs once in a run, with the variable pointing at a new, empty database. */
  prepare?: string;
  /** `'name'` if the variable holds only the database's name or number. */
  holds?: 'url' | 'name';
}

/** Each key is an environment variable that the application reads. */
export type Databases = Record<string, DatabaseOptions>;

export function checkDatabases(subject: string, databases: unknown): void {
  // A string in the wrong place is probably a URL, which may hold a password, so it is never shown.
  const refuse = (where: string, expected: string, value: unknown): never => {
    if (typeof value !== 'string' || value === '') throw invalidArgument(where, expected, value);
    throw new NestboxError('INVALID_ARGUMENT', `${where} takes ${expected}, but got a string.`);
  };
  if (!isPlainObject(databases)) return refuse(subject, 'an object such as { DATABASE_URL: { prepare } }', databases);
  for (const [variable, options] of Object.entries(databases)) {
    if (!/^[\w.-]+$/.test(variable)) refuse(subject, 'the names of environment variables as its keys', variable);
    const where = `${subject}.${variable}`;
    if (!isPlainObject(options)) return refuse(where, '{ url, prepare, holds }', options);
    for (const [field, value] of Object.entries(options)) {
      expectOneOf(where, ['url', 'prepare', 'holds'], field);
      if (value === undefined) continue;
      if (field === 'holds') expectOneOf(`${where}.holds`, ['url', 'name'], value);
      else if (typeof value !== 'string' || value === '') refuse(`${where}.${field}`, 'some text', value);
    }
    if (options.holds === 'name' && !options.url)
      refuse(`${where}.url`, "the server's URL, since the variable holds only a name", options.url);
  }
}
