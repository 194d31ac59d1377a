import { attempt } from '../../host/attempt';

/** Not Node's `URL`, which refuses a list of hosts, and a user with no host. */
const PARTS = /^([a-z][\w+.-]*):\/\/(?:([^/?]*)@)?([^/?@]*)(?:\/([^?@]*))?(?:\?(.*))?$/is;

/** Drivers let these overrule the path. */
const NAMES_A_DATABASE = /^(dbname|database|db)=/i;

const decoded = (text: string): string => attempt(() => decodeURIComponent(text)) ?? text;

export interface ServerUrl {
  readonly scheme: string;
  readonly user: string;
  readonly host: string;
  /** The database that the URL names, and then any other that is the user's own. */
  readonly named: readonly string[];
  /** The same URL for another database. */
  to(name: string): string;
}

/** @param ownName What the variable holds, if that is a name. */
export function parseServerUrl(text: string, ownName?: string): ServerUrl | undefined {
  const [, scheme, credentials, host = '', path = '', query] = PARTS.exec(text.trim()) ?? [];
  if (!scheme) return undefined;
  const given = query?.split('&') ?? [];
  const inQuery = given.filter((it) => NAMES_A_DATABASE.test(it)).map((it) => it.replace(NAMES_A_DATABASE, ''));
  const kept = given.filter((it) => !NAMES_A_DATABASE.test(it));
  // MongoDB looks for the user in the database of the path.
  if (
    scheme === 'mongodb' &&
    credentials &&
    !given.some((it) => /^auth(Source=|Mechanism=(?!SCRAM|DEFAULT))/i.test(it))
  )
    kept.push(`authSource=${path || 'admin'}`);
  const start = `${scheme}://${credentials === undefined ? '' : `${credentials}@`}${host}`;
  return {
    scheme: scheme.toLowerCase(),
    user: credentials?.split(':')[0] ?? '',
    host: host || 'the local server',
    named: [...inQuery, path, ...(ownName ? [ownName] : [])].map(decoded),
    to: (name) => `${start}/${name}${kept.length > 0 ? `?${kept.join('&')}` : ''}`,
  };
}

/** `text` without the passwords of these URLs, however they are spelt. */
export function withoutPasswords(text: string, urls: readonly string[]): string {
  const patterns = [/\/\/[^:/]*:([^/?]*)@/, /\/\/[^:/]*:(.*)@/, /[?&]\w*password=([^&]*)/i];
  const found = urls.flatMap((url) => patterns.flatMap((pattern) => pattern.exec(url)?.[1] ?? []));
  const plain = [...found.map(decoded), process.env.PGPASSWORD ?? ''];
  const spellings = [...found, ...plain, ...plain.map(encodeURIComponent)].filter(Boolean);
  return spellings.sort((a, b) => b.length - a.length).reduce((rest, it) => rest.replaceAll(it, '***'), text);
}
