// Sends each route requests that are made for it, and sees who answers.
import { ignore } from '../../../host/ignore';
import type { AnyFunction, Fields } from '../../../host/predicates';
import { ParamSource } from '../../../metadata/keys';
import { routeArgumentsOf } from '../../../metadata/read/enhancers';
import type { Adapter } from '../../invoke/platforms';
import type { Path } from './paths';

/** A route, and an earlier one that answers in its place. */
export interface Shadow {
  readonly route: Path;
  readonly earlier: Path;
  /** One of the requests that it takes, if it leaves others. */
  readonly only?: string;
}

/** What a request carries to the handlers: each tells it that it was reached, and learns whether to pass it on. */
type Visit = (route: Path, params: Fields) => boolean;

const VERSION_HEADER = 'x-nestbox-version';

/** Takes the place of a route's handler. */
export function visitedHandler(route: Path): AnyFunction {
  return (request, _response, next) => {
    const { visit, params } = request as { visit: Visit; params: Fields };
    const passesOn = visit(route, params);
    if (passesOn) (next as AnyFunction)();
  };
}

/** Takes the place of the function that reads a request's version. */
export function askedVersion({ headers }: { headers: Fields }): unknown {
  return headers[VERSION_HEADER];
}

/**
 * The route that answers every request that is meant for this one, or that takes as a parameter a word that this one
 * spells out. An earlier route that is at least as exact, and leaves this one the rest, is how a fallback is written.
 */
export function shadowOf(route: Path, version: string, adapter: Adapter, versioning: Fields = {}): Shadow | undefined {
  const { IncomingMessage, ServerResponse } = process.getBuiltinModule('node:http');
  const isOwn = (it: Path): boolean => it.controller === route.controller && it.handler === route.handler;
  const names = [VERSION_HEADER, String(versioning.header).toLowerCase()];
  const accept = `application/json;${String(versioning.key)}${version}`;
  const ofVersion = version ? { accept, ...Object.fromEntries(names.map((name) => [name, version])) } : {};
  const hosts = route.hosts.flatMap(samplesOf);
  let whole: Shadow | undefined;
  let partial: Shadow | undefined;
  let isReached = false;
  for (const method of route.method === 'ALL' ? ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'] : [route.method])
    for (const url of samplesOf(route.path))
      for (const host of hosts.length > 0 ? hosts : ['nestbox']) {
        const reached: { by: Path; values: string[] }[] = [];
        const visit: Visit = (it, params) => {
          const values = Object.values(params).flat().join('/').split('/').filter(Boolean);
          if (isOwn(it) || !mayPassOn(it)) reached.push({ by: it, values });
          return !isOwn(it);
        };
        const headers = { ...ofVersion, host };
        const request = Object.assign(new IncomingMessage({} as never), { method, url, headers, visit });
        (adapter.getInstance() as unknown as AnyFunction)(request, new ServerResponse(request), ignore);
        const [first] = reached;
        const own = reached.find(({ by }) => isOwn(by));
        // A sample that does not fit the route's own pattern shows nothing.
        if (!first || !own) continue;
        if (first === own) isReached = true;
        else whole ??= { route, earlier: first.by };
        if (first.values.some((it) => !own.values.includes(it)))
          partial ??= { route, earlier: first.by, only: `${method} ${url}` };
      }
  return isReached ? partial : whole;
}

function mayPassOn({ controller, handler }: Path): boolean {
  return Object.keys(routeArgumentsOf(controller, handler) ?? {}).some((key) => key.startsWith(`${ParamSource.Next}:`));
}

/** Two texts that should fit the pattern of a path or a host: one with all that is optional, and one with none of it. */
function samplesOf(pattern: string): string[] {
  const fill = (text: string, value: string, many: string): string =>
    text
      .replace(/(?<!\\)(\*\w*|\(\.\*\))|(?<!\\):\w+(\([^)]*\))?[?*+]?/g, (_, wildcard) => (wildcard ? many : value))
      .replace(/[{}?\\]/g, '');
  const shortest = pattern.replace(/\{[^{}]*\}|\/:\w+\?/g, '') || '/';
  return [...new Set([fill(pattern, '0-zZ_', 'a/b/c/d/e/f/g/h/i'), fill(shortest, '7031', '7031')])];
}
