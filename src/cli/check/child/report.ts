// Examines one root module, and puts what was found into names and plain data.
import { inspect } from 'node:util';
import { NestboxError, type Warning } from '../../../errors/errors';
import { labelOf, listOf, nameOf } from '../../../errors/names';
import { moduleName } from '../../../graph/plan/module';
import { attempt } from '../../../host/attempt';
import { ignore } from '../../../host/ignore';
import type { ModuleDefinition } from '../../../metadata/types';
import type { Entry } from '../../../nest/examine/entry/entry';
import { type Route, listRoutes } from '../../../nest/examine/routes/list';
import { routingOf } from '../../../nest/examine/routes/paths';
import type { SetUp } from '../../../nest/examine/set-up/dry-run';
import { examineReal } from '../../../testing/check';
import type { Setup } from '../../../testing/options';
import { codeOf, ownImports } from '../files';
import type { Findings, Job, NamedRoute } from '../job';

const ROUTES_FIX = 'read that value from process.env or ConfigService. Or leave out --routes.';
const ROUTING_CALL = /\.(setGlobalPrefix|enableVersioning|useGlobalGuards)\(/g;

export async function findingsOf(job: Job, entry: Entry, setUp: (app: unknown) => unknown): Promise<Findings> {
  // A root that is made after a stand-in has been read may not be the real one.
  const isCertain = typeof entry.root === 'function' || entry.standIns.isCertain;
  const options = { moduleIdGeneratorAlgorithm: entry.options.moduleIdGeneratorAlgorithm } as Setup['options'];
  const metadata = { imports: [entry.root as ModuleDefinition] };
  const setup = { library: ignore, metadata, place: undefined, options, appSetups: [setUp] };
  const examined = await examineReal(setup, { entry, fillsGaps: job.routes });
  const { plan } = examined.facts.linked;
  const count = (role: string): number => plan.declarations().filter((it) => it.role === role).length;
  const problems = examined.problems.map(({ code, message, fix, path }) => {
    return { code, message, fix, path: path.filter((step) => step !== 'RootTestModule') };
  });
  const suspects = problems.map(({ message }): Warning => {
    return { code: 'SUSPECT_DEPENDENCY', message: `If the root is the same with real providers, ${message}` };
  });
  const listed = job.routes && entry.kind === 'http' ? await routesOf(examined, job.file, isCertain) : undefined;
  return {
    module: plan.root.imports.map(moduleName)[0],
    counts: { modules: count('module') - 1, providers: count('provider'), controllers: count('controller') },
    problems: isCertain ? problems : [],
    warnings: [...examined.warnings, ...(isCertain ? [] : suspects), ...(listed?.warnings ?? [])],
    notes: listed?.notes ?? [],
    unchecked: examined.unchecked,
    routes: job.routes && !listed ? [] : listed?.routes,
  };
}

async function routesOf(
  { facts, problems, preview }: Awaited<ReturnType<typeof examineReal>>,
  file: string,
  isRootCertain: boolean,
): Promise<Pick<Findings, 'routes' | 'notes' | 'warnings'>> {
  const { setUp, trial, linked } = facts;
  const unlisted = { warnings: [], notes: ['The routes cannot be listed until these problems are mended.'] };
  if (!setUp || (!trial && problems.length > 0 && linked.bindings.some(({ role }) => role === 'controller')))
    return unlisted;
  try {
    const { routes, warnings } = listRoutes(await preview(), routingOf(await preview(), setUp), ROUTES_FIX);
    const reads = isRootCertain ? readsBehindRoutes(setUp, file) : setUp.reads;
    const note = `The routes may be wrong: a prefix, a version or a guard may depend on ${listOf(reads, String)}, and no provider was built.`;
    return { routes: routes.map(named), warnings, notes: reads.length > 0 ? [note] : [] };
  } catch (error) {
    if (error instanceof NestboxError && problems.length > 0) return unlisted;
    throw error;
  }
}

/** A test of a stand-in leaves no trace. It may have decided a call that came after it, or one that was never made. */
function readsBehindRoutes({ calls, untraced }: SetUp, file: string): string[] {
  if (untraced.length === 0) return [];
  const made = calls.filter(({ method }) => `.${method}(`.match(ROUTING_CALL));
  const files = new Set([file]);
  for (const importer of files) for (const imported of ownImports(importer)) files.add(imported);
  const written = [...files].flatMap((it) => codeOf(it).match(ROUTING_CALL) ?? []);
  if (written.length > made.length) return [...untraced];
  return [...new Set(made.flatMap(({ skipped, mayRestOn }) => (skipped ? [] : mayRestOn())))];
}

/** The findings of several applications as one. */
export function merged(all: readonly Findings[]): Findings {
  const sum = (key: 'modules' | 'providers' | 'controllers'): number =>
    all.reduce((total, it) => total + it.counts![key], 0);
  return {
    module: [...new Set(all.flatMap((it) => it.module ?? []))].join(', '),
    counts: { modules: sum('modules'), providers: sum('providers'), controllers: sum('controllers') },
    problems: all.flatMap((it) => it.problems),
    warnings: all.flatMap((it) => it.warnings),
    notes: [...new Set(all.flatMap((it) => it.notes))],
    unchecked: all.flatMap((it) => it.unchecked),
    routes: all.every((it) => it.routes) ? all.flatMap((it) => it.routes!) : undefined,
  };
}

function named({ metadata, ...route }: Route): NamedRoute {
  // Nest's mixin() gives a class a random name, and its text keeps the one that it was written with.
  const name = (it: unknown): string =>
    (nameOf(it) === '(mixin)' && /^class (?!extends)(\w+)/.exec(String(it))?.[1]) || labelOf(it);
  const fields = Object.entries(route).map(([key, it]) => [key, Array.isArray(it) ? it.map(name) : name(it)]);
  const values = Reflect.ownKeys(metadata).map((key) => [String(key), asData(metadata[key])]);
  return { ...Object.fromEntries(fields), metadata: Object.fromEntries(values) as object } as NamedRoute;
}

/** A value as JSON can hold it. */
function asData(value: unknown): unknown {
  const plain = (_: string, it: unknown): unknown => (/^(function|symbol|bigint)$/.test(typeof it) ? labelOf(it) : it);
  const text = attempt(() => JSON.stringify(value, plain) ?? 'null');
  return text === undefined ? inspect(value, { depth: 1, breakLength: Infinity }) : JSON.parse(text);
}
