import { ignore } from '../host/ignore';
import { METHOD, PATH } from '../metadata/keys';
import { read } from '../metadata/read/reflect';
import { type Fields, isObject, isPlainObject } from '../host/predicates';
import { needsApplication } from './needs-application';

/** The fields of a request. Any other field, such as `user` or `file`, is put on it as given. */
export interface RequestInput {
  params?: object;
  query?: object;
  body?: unknown;
  /** Names may be in any case. */
  headers?: object;
  [field: string]: unknown;
}

/** In the order of Nest's `RequestMethod`, whose `ALL` is invoked as GET. */
const METHODS =
  'GET POST PUT DELETE PATCH GET OPTIONS HEAD SEARCH PROPFIND PROPPATCH MKCOL COPY MOVE LOCK UNLOCK QUERY'.split(' ');

const refuse = (call: string) => (): never => {
  throw needsApplication(`req.${call}()`);
};

const SOCKET = Object.freeze({ remoteAddress: '127.0.0.1' });

/** The members that every request shares. There is no socket, so no event is ever emitted. */
const EXPRESS_FIELDS = {
  baseUrl: '',
  protocol: 'http',
  hostname: 'localhost',
  ip: '127.0.0.1',
  ips: Object.freeze([]),
  socket: SOCKET,
  connection: SOCKET,
  ...Object.fromEntries(['on', 'once', 'off', 'removeListener'].map((call) => [call, ignore])),
  ...Object.fromEntries(
    ['is', 'accepts', 'acceptsLanguages', 'acceptsCharsets', 'acceptsEncodings'].map((call) => [call, refuse(call)]),
  ),
};

export function methodOf(handler: object | undefined): string {
  return METHODS[(handler && read<number>(METHOD, handler)) ?? 0] ?? 'GET';
}

/** A request of its own for one call: pipes and guards may change it freely. */
export function copyRequest(input: Fields): Fields {
  const request: Fields = { ...input };
  for (const field of ['params', 'query', 'body', 'headers']) if (field in input) request[field] = copyOf(input[field]);
  return request;
}

/** Literals are copied. Any other object stays the spec's own. */
export function copyOf(value: unknown, seen = new Map<unknown, unknown>()): unknown {
  if (!Array.isArray(value) && !isPlainObject(value)) return value;
  if (seen.has(value)) return seen.get(value);
  const twin = (Array.isArray(value) ? [...(value as unknown[])] : { ...value }) as Fields;
  seen.set(value, twin);
  for (const key of Object.keys(twin)) twin[key] = copyOf(twin[key], seen);
  return twin;
}

export function lowerCased(headers: unknown): Fields {
  return Object.fromEntries(
    Object.entries(isObject(headers) ? headers : {}).map(([name, value]) => [name.toLowerCase(), value]),
  );
}

/** The URL that would lead to a route with these `params` and this `query`, unless the request has one. */
export function urlOf(route: string, { url, params, query }: Fields): string {
  if (typeof url === 'string') return url;
  const path = pathOf(route, (params ?? {}) as Fields);
  const search = Object.entries(query ?? {})
    .flatMap(([name, values]) =>
      [values].flat().map((value) => `${encodeURIComponent(name)}=${encodeURIComponent(String(value))}`),
    )
    .join('&');
  return search ? `${path}?${search}` : path;
}

/** A parameter that is not given stays as it is written, so that the path still fits the route and its middleware. */
function pathOf(route: string, params: Fields): string {
  const isGiven = (part: string): boolean => [...part.matchAll(/[:*](\w+)/g)].some(([, name]) => name! in params);
  const encode = (value: unknown): string => encodeURIComponent(String(value));
  const path = route
    .replace(/\{([^{}]*)\}/g, (_, part: string) => (isGiven(part) ? part : ''))
    .replace(/(\/:\w+(?:\([^)]*\))?)\?/g, (_, part: string) => (isGiven(part) ? part : ''))
    .replace(/[:*](\w+)(?:\([^)]*\))?/g, (whole, name: string) =>
      name in params ? [params[name]].flat().map(encode).join('/') : whole,
    );
  return path || '/';
}

/** Adds what an Express request would have. The additions are not enumerable, so they stay out of comparisons. */
export function completeRequest(
  request: Fields,
  type: object | undefined,
  handler: object | undefined,
  res: object,
): Fields {
  if (Object.keys(request.headers ?? {}).some((name) => name !== name.toLowerCase()))
    request.headers = lowerCased(request.headers);
  const route = routeOf(type, handler);
  const url = urlOf(route, request);
  const header = (name: string): unknown => (request.headers as Fields)[name.toLowerCase()];
  const own = { method: methodOf(handler), url, originalUrl: url, path: url.split('?')[0], route: { path: route } };
  const defaults = { ...EXPRESS_FIELDS, ...own, params: {}, query: {}, headers: {}, get: header, header, res };
  for (const [field, value] of Object.entries(defaults)) {
    if (request[field] === undefined)
      Object.defineProperty(request, field, { value, writable: true, configurable: true });
  }
  Object.defineProperty(res, 'req', { value: request, writable: true, configurable: true });
  return request;
}

export function routeOf(...targets: (object | undefined)[]): string {
  const parts = targets.flatMap((target) =>
    ([target && read<string | string[]>(PATH, target)].flat()[0] ?? '').split('/'),
  );
  return `/${parts.filter(Boolean).join('/')}`;
}
