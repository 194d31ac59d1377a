// Where a database is. Node's `URL` will not do: it refuses a list of hosts, and a user with no host.
import { attempt } from '../../host/attempt';
import type { Address } from '../../host/fence/address';

export interface Location {
  readonly scheme: string;
  readonly user: string;
  readonly password: string;
  /** As in a URL: one host or several, each with its port if it has one. */
  readonly hosts: string;
  /** A name, a number or the path of a file. */
  readonly name: string;
  /** Each `key=value` as it was written. */
  readonly query: readonly string[];
}

const URL_PARTS = /^([a-z][\w+.-]*):\/\/(?:([^/?]*)@)?([^/?@]*)(?:\/([^?@]*)(?:\?(.*))?|\?([^@]*))?$/is;
const HOST = /^(\[.*\]|[^:]*)(?::(\d*))?$/;

/** Drivers let these overrule the path. */
const NAMES_A_DATABASE = /^(dbname|database|db)=/i;

export const decoded = (text: string): string => attempt(() => decodeURIComponent(text)) ?? text;

/** Gives nothing for a URL that could be read in two ways, as one with a bare `?` in its password. */
export function parseUrl(text: string): Location | undefined {
  const [, scheme, credentials = '', hosts = '', path = '', ...queries] = URL_PARTS.exec(text.trim()) ?? [];
  if (!scheme || !hosts.split(',').every((it) => HOST.test(it))) return undefined;
  const query = queries.join('').split('&').filter(Boolean);
  if (query.some((it) => /^[^=]*@|@.*\//.test(it))) return undefined;
  const [user = '', ...password] = credentials.split(':');
  return {
    scheme: scheme.toLowerCase(),
    user: decoded(user),
    password: decoded(password.join(':')),
    hosts,
    name: decoded(query.findLast((it) => NAMES_A_DATABASE.test(it))?.replace(NAMES_A_DATABASE, '') ?? path),
    query: query.filter((it) => !NAMES_A_DATABASE.test(it)),
  };
}

export function formatUrl({ scheme, user, password, hosts, name, query }: Location): string {
  const credentials = `${encodeURIComponent(user)}${password && `:${encodeURIComponent(password)}`}`;
  const path = name || query.length > 0 ? `/${encodeURIComponent(name)}` : '';
  return `${scheme}://${credentials && `${credentials}@`}${hosts}${path}${query.length > 0 ? `?${query.join('&')}` : ''}`;
}

export function optionOf({ query }: Location, key: string): string | undefined {
  const found = query.findLast((it) => it.toLowerCase().startsWith(`${key.toLowerCase()}=`));
  return found && decoded(found.slice(key.length + 1));
}

export function withOption(location: Location, key: string, value: string): Location {
  const others = location.query.filter((it) => !it.toLowerCase().startsWith(`${key.toLowerCase()}=`));
  return { ...location, query: [...others, `${key}=${encodeURIComponent(value)}`] };
}

/** A host as a URL has it. It may be the path of a socket, or an IPv6 address. */
export function joinHost(host: string, port: string): string {
  const inUrl = host.startsWith('/') ? encodeURIComponent(host) : host.replace(/^[^[].*:.*|^::.*/, '[$&]');
  return port ? `${inUrl}:${port}` : inUrl;
}

export function splitHost(text: string): [host: string, port: string] {
  const [, host = text, port = ''] = HOST.exec(text) ?? [];
  return [decoded(host.replace(/^\[|\]$/g, '')), port];
}

export function addressesIn(hosts: string, defaultPort?: number): Address[] {
  return hosts.split(',').map((text) => {
    const [host, port] = splitHost(text);
    return host.startsWith('/')
      ? { path: host }
      : { host: host || 'localhost', port: port ? Number(port) : defaultPort };
  });
}

/** The passwords that these URLs may hold, however they are to be read. */
export function passwordsIn(urls: readonly string[]): string[] {
  const patterns = [/\/\/[^:/]*:([^/?]*)@/, /\/\/[^:/]*:(.*)@/, /[?&]\w*password=([^&]*)/i];
  return urls.flatMap((url) => patterns.flatMap((pattern) => pattern.exec(url)?.[1] ?? []));
}

/** `text` without these passwords, however they are spelt. */
export function withoutPasswords(text: string, passwords: readonly string[]): string {
  const plain = passwords.map(decoded);
  const spellings = [...passwords, ...plain, ...plain.map(encodeURIComponent)].filter(Boolean);
  return spellings.sort((a, b) => b.length - a.length).reduce((rest, it) => rest.replaceAll(it, '***'), text);
}
