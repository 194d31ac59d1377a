// The variables as the project's code would find them.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parse } from 'dotenv';
import { messageOf } from '../../errors/names';
import { Refusal } from '../../errors/refusal';
import { attempt } from '../../host/attempt';
import { NOWHERE } from '../../host/fence/rules';
import type { Plan } from '../requests';

export type Variables = Readonly<Record<string, string | undefined>>;

export interface Environment {
  /** What finds the servers. */
  readonly values: Variables;
  /** Every value that some program might take a variable to have. */
  readonly sources: readonly Variables[];
}

/** Prisma and others read these whatever `envFile` says. */
const USUAL_FILES = ['.env', 'prisma/.env'];

const SERVER_URL =
  /^(?:jdbc:)?(postgres|postgresql|cockroachdb|prisma|mysql2?|mariadb|mongodb|rediss?|valkeys?|sqlserver|mssql|libsql|clickhouse)(?:\+\w+)?:\/\//i;
const FILE_URL = /^(sqlite:|file:.*\.(db|sqlite)3?(\?|$))/i;

export function readEnvironment({ directory, envFile }: Plan): Environment {
  const read = (file: string): Variables => parse(readFileSync(resolve(directory, file)));
  const usual = USUAL_FILES.map((file) => attempt(() => read(file)) ?? {});
  try {
    const file = envFile ? read(envFile) : usual[0]!;
    return { values: { ...file, ...process.env }, sources: [process.env, file, ...usual] };
  } catch (error) {
    throw new Refusal(`The \`envFile\` cannot be read: ${messageOf(error)}`, `give its path from ${directory}.`);
  }
}

export function hostToNowhere(variable: string): string {
  return `${variable}${NOWHERE}`;
}

/** No folder can be made there, not even by root. */
export function pathToNowhere(variable: string): string {
  return `/dev/null/${hostToNowhere(variable)}`;
}

/** If `value` is the URL of a database, one of the same kind that leads nowhere and names the variable. */
export function urlToNowhere(variable: string, value: string): string | undefined {
  if (FILE_URL.test(value)) return `file:${pathToNowhere(variable)}`;
  const [start, scheme] = SERVER_URL.exec(value.trim()) ?? [];
  if (!start) return undefined;
  const path = /^(redis|valkey|sqlserver)/i.test(scheme!) ? '' : `/${variable}`;
  return `${start.replace('+srv', '')}${hostToNowhere(variable)}${path}`;
}
