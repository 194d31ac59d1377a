// From an entry of `databases` and the variables to a server, and from a copy back to the variables.
import { Refusal } from '../../errors/refusal';
import { type DatabaseOptions, KINDS, type Kind, PARTS, type Part, variablesOf } from '../options';
import { SERVER_KINDS } from '../servers/kinds';
import { type Location, formatUrl, joinHost, parseUrl, splitHost } from '../servers/location';
import { type Variables, hostToNowhere, pathToNowhere, urlToNowhere } from './environment';

export interface Entry {
  readonly label: string;
  readonly kind: Kind;
  readonly options: DatabaseOptions;
  readonly variables: Record<Part, string[]>;
  /** Whether the copies are on a server that nestbox starts. */
  readonly isStarted: boolean;
  /** The user's server. For one that nestbox starts, only the user, the password and the options count. */
  readonly location: Location;
  /** Each of the user's databases that the variables or the `url` name. */
  readonly originals: readonly Location[];
  /** What the variables of URLs held. */
  readonly urls: ReadonlyMap<string, Location>;
}

/** These options say where a server is or how to trust it, and do not hold for another. */
const OF_ONE_SERVER = /^(host|port|socket\w*|ssl\w*|tls\w*|channel_binding|replicaSet|auth\w*|loadBalanced|srv\w*)=/i;

const NOTHING: Location = { scheme: '', user: '', password: '', hosts: '', name: '', query: [] };

function kindOf(scheme: string): Kind | undefined {
  return KINDS.find((kind) => SERVER_KINDS[kind].schemes.includes(scheme));
}

/** A path is a location with no scheme. */
function parseFile(text: string): Location {
  const [, scheme = '', name = text, query] = /^(file|sqlite):(?:\/\/)?([^?]*)(?:\?(.*))?$/s.exec(text) ?? [];
  return { ...NOTHING, scheme, name, query: query?.split('&') ?? [] };
}

function parse(source: string, text: string, kind: Kind | undefined): Location {
  const scheme = /^([a-z][\w+.-]+):(?=\/)/i.exec(text)?.[1]?.toLowerCase();
  const isPath = !scheme && (kind === 'sqlite' || /\.(db|sqlite)3?$/.test(text));
  if (isPath || /^(file|sqlite):/.test(text)) return parseFile(text);
  if (scheme && !kindOf(scheme)) {
    const fix = 'use PostgreSQL, MySQL, SQLite, MongoDB or Redis. List any other server in `allowConnections`.';
    throw new Refusal(`nestbox cannot copy a database of the scheme ${scheme}.`, fix);
  }
  if (text.includes('${')) {
    const fix = 'write the URL out, or list the variables that it is made of in `variables`, and give the `kind`.';
    throw new Refusal(`${source} refers to other variables, which nestbox does not expand.`, fix);
  }
  const location = parseUrl(text);
  if (location) return location;
  throw new Refusal(
    `${source} does not hold a URL.`,
    'write it as in postgres://user:password@host:5432/name, with signs in the password percent-encoded, as %3F for ?. ' +
      `If it holds a name, give the \`kind\` and variables: { name: '${source}' }.`,
  );
}

/** What a URL lacks may be in variables of its own. */
function withParts(url: Location, valueOf: (part: Part) => string): Location {
  const [host, port] = [valueOf('host'), valueOf('port')];
  if (!/^\d*$/.test(port)) throw new Refusal('the variable of its `port` holds no number.', 'correct its value.');
  return {
    ...url,
    user: url.user || valueOf('user'),
    password: url.password || valueOf('password'),
    hosts: url.hosts || (host || port ? joinHost(host || 'localhost', port) : ''),
    name: url.name || valueOf('name'),
  };
}

function checkFields({ kind, options, variables, isStarted }: Entry): void {
  if (options.numbers && kind !== 'redis') throw new Refusal('`numbers` is only for Redis.', 'take it out.');
  if (kind === 'redis' && !isStarted && !options.numbers)
    throw new Refusal('nestbox may use no database of your Redis.', 'take out `start: false`, or give `numbers`.');
  const needed: Part[] = [];
  if (isStarted) needed.push('port');
  if (!isStarted || kind !== 'redis') needed.push('name');
  const missing = needed.find((part) => variables[part].length === 0);
  if (!missing || variables.url.length > 0) return;
  throw new Refusal(
    `no variable holds its \`${missing}\`, so nestbox cannot point the application at a copy.`,
    `have the application read it from a variable, and list that as \`variables.${missing}\`.`,
  );
}

export function readEntry(label: string, options: DatabaseOptions, values: Variables): Entry {
  const variables = variablesOf(label, options);
  const valueOf = (part: Part): string => variables[part].map((name) => values[name]).find(Boolean) ?? '';
  const given = options.url ? parse('`url`', options.url, options.kind) : undefined;
  const holders = [...variables.url, ...(options.kind === 'sqlite' ? variables.name : [])];
  const urls = new Map<string, Location>();
  for (const name of holders.filter((it) => values[it])) urls.set(name, parse(name, values[name]!, options.kind));

  const told = [...(given ? [given] : []), ...urls.values()].map(({ scheme }) => kindOf(scheme || 'file')!);
  const kinds = [...new Set([...(options.kind ? [options.kind] : []), ...told])];
  if (kinds.length > 1) throw new Refusal(`it names both ${kinds.join(' and ')}.`, 'give each database its own entry.');
  const kind = kinds[0] ?? (options.numbers && 'redis');
  const isStarted = kind !== 'sqlite' && (options.start ?? (kind === 'redis' && !options.numbers));
  const isFound = Boolean(given) || PARTS.some(valueOf);
  if (!isFound && !(kind && (isStarted || kind === 'sqlite'))) {
    throw new Refusal(
      `${Object.values(variables).flat().join(', ')} has no value, so the server is not known.`,
      'set it in the environment, in .env or in the global set-up. Or give a `url`, or a `kind` and `start: true`.',
    );
  }
  if (!kind) throw new Refusal('no URL tells the kind of its server.', `add \`kind\`: one of ${KINDS.join(', ')}.`);

  const blank = { ...NOTHING, scheme: SERVER_KINDS[kind].schemes[0]! };
  const fromParts = PARTS.some((part) => part !== 'url' && valueOf(part)) && kind !== 'sqlite' ? [blank] : [];
  const [first = blank, ...others] = [...(given ? [given] : []), ...urls.values(), ...fromParts];
  const location = withParts(first, valueOf);
  const beside = others.map((it) => withParts(it, valueOf)).map((it) => ({ ...it, hosts: it.hosts || location.hosts }));
  const entry = {
    label,
    kind,
    options,
    variables,
    isStarted,
    location,
    urls,
    originals: isFound ? [location, ...beside] : [],
  };
  checkFields(entry);
  return entry;
}

/** The options of a URL that hold on any server. */
export function portableOptions({ query }: Location): string[] {
  return query.filter((it) => !OF_ONE_SERVER.test(it));
}

function fileValues({ variables, urls }: Entry, path: string): Record<string, string> {
  const valueFor = (name: string, usualScheme: string): [string, string] => {
    const { scheme, query } = urls.get(name) ?? { scheme: usualScheme, query: [] };
    return [name, scheme ? `${scheme}:${path}${query.length > 0 ? `?${query.join('&')}` : ''}` : path];
  };
  const values = [...variables.url.map((it) => valueFor(it, 'file')), ...variables.name.map((it) => valueFor(it, ''))];
  return Object.fromEntries(values);
}

/** All of an entry's URLs lead to one server. Each but the first keeps its own user and options, as for a migration. */
function urlFor({ options, isStarted, urls }: Entry, variable: string, copy: Location): string {
  const own = urls.get(variable);
  if (!own || options.url) return formatUrl(copy);
  const ofServer = copy.query.filter((it) => OF_ONE_SERVER.test(it));
  const { user, password } = isStarted || !own.user ? copy : own;
  const query = [...portableOptions(own), ...ofServer].filter((it) => !/^compressors?=/i.test(it));
  return formatUrl({ ...copy, user, password, query });
}

/** The entry's variables, pointing at a copy. */
export function valuesFor(entry: Entry, copy: Location): Record<string, string> {
  if (entry.kind === 'sqlite') return fileValues(entry, copy.name);
  const [host, port] = splitHost(copy.hosts.split(',')[0]!);
  const [address] = SERVER_KINDS[entry.kind].addressesOf(copy);
  const usualPort = address && 'port' in address ? String(address.port) : '';
  const parts = { ...copy, host: host || 'localhost', port: port || usualPort, name: copy.name || '0' };
  const valueFor = (part: Part, name: string): string => (part === 'url' ? urlFor(entry, name, copy) : parts[part]);
  return Object.fromEntries(PARTS.flatMap((part) => entry.variables[part].map((name) => [name, valueFor(part, name)])));
}

/** The entry's variables for code that runs before a spec file has its copies. */
export function valuesToNowhere({ kind, variables }: Entry): Record<string, string> {
  const usual = kind === 'sqlite' ? 'sqlite:' : `${SERVER_KINDS[kind].schemes[0]}://`;
  const values: Record<string, string> = {};
  for (const name of variables.url) values[name] = urlToNowhere(name, usual)!;
  for (const name of variables.host) values[name] = hostToNowhere(name);
  for (const name of variables.name) values[name] = kind === 'sqlite' ? pathToNowhere(name) : hostToNowhere(name);
  return values;
}
