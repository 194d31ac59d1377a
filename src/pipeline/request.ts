import { ignore } from '../graph/steps';
import { METHOD, PATH } from '../metadata/keys';
import { read } from '../metadata/reflect';
import { type Fields, isObject, isPlainObject } from '../metadata/predicates';
import { needsApplication } from './response';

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

/** What is the same for every request. With no socket, no event ever comes. */
const EXPRESS_FIELDS = {
  baseUrl: '',
  protocol: 'http',
  hostname: 'localhost',
  ip: '127.0.0.1',
  ips: Object.freeze([]),
  socket: Object.freeze({ remoteAddress: '127.0.0.1' }),
  ...Object.fromEntries(['on', 'once', 'off', 'removeListener'].map((call) => [call, ignore])),
  ...Object.fromEntries(
    ['is', 'accepts', 'acceptsLanguages', 'acceptsCharsets', 'acceptsEncodings'].map((call) => [call, refuse(call)]),
  ),
};

export function methodOf(handler: object | undefined): string {
  return METHODS[(handler && read<number>(METHOD, handler)) ?? 0] ?? 'GET';
}

/** A request of its own for one call: pipes and guards may change it freely. */
export function copyRequest(input: RequestInput): Fields {
  const request: Fields = { ...input };
  for (const field of ['params', 'query', 'body', 'headers'])
    if (field in input) request[field] = copy(input[field], new Map());
  return request;
}

function copy(value: unknown, seen: Map<unknown, unknown>): unknown {
  if (!Array.isArray(value) && !isPlainObject(value)) return value;
  if (seen.has(value)) return seen.get(value);
  const twin = (Array.isArray(value) ? [...(value as unknown[])] : { ...value }) as Fields;
  seen.set(value, twin);
  for (const key of Object.keys(twin)) twin[key] = copy(twin[key], seen);
  return twin;
}

/** Adds what an Express request would have. The additions are not enumerable, so they stay out of comparisons. */
export function completeRequest(
  request: Fields,
  type: object | undefined,
  handler: object | undefined,
  res: object,
): Fields {
  const given = Object.entries(isObject(request.headers) ? request.headers : {});
  if (given.some(([name]) => name !== name.toLowerCase())) {
    request.headers = Object.fromEntries(given.map(([name, value]) => [name.toLowerCase(), value]));
  }
  const route = routeOf(type, handler);
  const params = (request.params ?? {}) as Fields;
  const filled = route.replace(/:(\w+)/g, (whole, name: string) =>
    name in params ? encodeURIComponent(String(params[name])) : whole,
  );
  const search = Object.entries(request.query ?? {})
    .flatMap(([name, values]) =>
      [values].flat().map((value) => `${encodeURIComponent(name)}=${encodeURIComponent(String(value))}`),
    )
    .join('&');
  const url = typeof request.url === 'string' ? request.url : search ? `${filled}?${search}` : filled;
  const header = (name: string): unknown => (request.headers as Fields)[name.toLowerCase()];
  const own = { method: methodOf(handler), url, originalUrl: url, path: url.split('?')[0], route: { path: route } };
  const defaults = { ...EXPRESS_FIELDS, ...own, params, query: {}, headers: {}, get: header, header, res };
  for (const [field, value] of Object.entries(defaults)) {
    if (request[field] === undefined)
      Object.defineProperty(request, field, { value, writable: true, configurable: true });
  }
  return request;
}

function routeOf(...targets: (object | undefined)[]): string {
  const parts = targets.flatMap((target) =>
    ([target && read<string | string[]>(PATH, target)].flat()[0] ?? '').split('/'),
  );
  return `/${parts.filter(Boolean).join('/')}`;
}
