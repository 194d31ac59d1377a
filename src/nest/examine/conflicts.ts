// Has Nest put the routes on a real platform, with handlers that only note that they were reached. Then it sends each
// route requests that are made for it, and sees who answers.
import type { Findings } from '../../graph/plan/findings';
import { ignore } from '../../host/ignore';
import type { Methods } from '../../host/patching';
import { messageOf, nameOf } from '../../errors/names';
import { ParamSource } from '../../metadata/keys';
import type { AnyFunction, Fields } from '../../host/predicates';
import { routeArgumentsOf } from '../../metadata/read/enhancers';
import type { Config } from '../installed/internals';
import type { Adapter } from '../invoke/platforms';
import { type Mount, refusedMounts } from './mounts';
import { type Path, type Routing, resolverFor } from './paths';

/** What a request carries to the handlers: each tells it that it was reached, and learns whether to pass it on. */
type Visit = (route: Path, params: Fields) => boolean;

/** An earlier route that answers in place of another. */
interface Shadow {
  readonly earlier: Path;
  /** One of the requests that it takes, if it leaves others. */
  readonly only?: string;
}

/** Nest's `VersioningType.URI`, which keeps versions apart whatever the real set-up does. */
const BY_URI = { type: 0 };
const VERSION_HEADER = 'x-nestbox-version';

/** @param known Whether it is certain that the application has this config, and that it runs on this platform. */
export async function conflictsIn(
  routing: Routing,
  adapter: Adapter,
  mounts: readonly Mount[],
  known: Record<'config' | 'platform', boolean>,
): Promise<Findings> {
  const findings: Findings = { problems: [], warnings: [] };
  const given = routing.config.getVersioning!() as Fields | undefined;
  const extractor = ({ headers }: { headers: Fields }): unknown => headers[VERSION_HEADER];
  const versioning: Fields | undefined = given ? { ...given, extractor } : known.config ? undefined : BY_URI;
  const config = Object.create(routing.config, { getVersioning: { value: () => versioning } }) as Config;
  const routes: Path[] = [];
  let current: Path | undefined;
  const resolver = resolverFor({ ...routing, config }, adapter, (paths, register) => {
    const [route] = paths;
    const handle = (request: { visit: Visit; params: Fields }, _: unknown, next: () => void): void => {
      const passesOn = request.visit(route!, request.params);
      if (passesOn) next();
    };
    resolver.routerExplorer.createCallbackProxy = resolver.routerExplorer.createRequestScopedHandler = () => handle;
    routes.push(...paths);
    current = route;
    register();
    current = undefined;
  });
  // From Nest 12 on, the application may sort the routes, or refuse those that overlap.
  const app = Object.create(routing.mirror.core.NestApplication.prototype as object) as Methods;
  const logger = { warn: ignore };
  Object.assign(app, { config, httpAdapter: adapter, routesResolver: resolver, registerMiddleware: ignore, logger });
  try {
    await app.registerRouter!();
  } catch (cause) {
    // Fastify's options may allow these.
    if (/No strategy registered|is not safe/.test(messageOf(cause))) return findings;
    const message = `${current ? describe(current) : 'A route'} cannot be registered on ${adapter.getType()}: ${messageOf(cause)}\nFix: change its path, or remove it.`;
    if (known.platform) findings.problems.push({ code: 'INVALID_ROUTE', message, path: [], cause });
    else findings.warnings.push({ code: 'INVALID_ROUTE', message });
    return findings;
  }

  // Fastify takes the most exact route, whatever the order.
  for (const route of adapter.getType() === 'express' ? routes : []) {
    const { earlier, only } = route.versions.map((it) => shadowOf(route, it, adapter, versioning)).find(Boolean) ?? {};
    if (!earlier || (!given && !known.config && earlier.versions.join() !== route.versions.join())) continue;
    const loss = only
      ? `does not get ${only}, and its guards do not run for it`
      : 'gets no request, and its guards do not run';
    const message =
      `${describe(route)} ${loss}, since ${describe(earlier)} comes first and answers.\n` +
      'Fix: declare it before that route, or change one of the paths.';
    findings.warnings.push({ code: 'SHADOWED_ROUTE', message });
  }
  // This comes last, since middleware would stop the requests above.
  const { problems, warnings } = await refusedMounts(routing, adapter, mounts, known.platform);
  return { problems, warnings: [...findings.warnings, ...warnings] };
}

function describe({ method, path, controller, handler }: Path): string {
  return `${method} ${path} (${nameOf(controller)}.${handler})`;
}

/**
 * The route that answers every request that is meant for this one, or that takes as a parameter a word that this one
 * spells out. An earlier route that is at least as exact, and leaves this one the rest, is how a fallback is written.
 */
function shadowOf(route: Path, version: string, adapter: Adapter, versioning: Fields = {}): Shadow | undefined {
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
        else whole ??= { earlier: first.by };
        if (first.values.some((it) => !own.values.includes(it)))
          partial ??= { earlier: first.by, only: `${method} ${url}` };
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
