// Examines one root module, and puts what was found into names and plain data.
import { inspect } from 'node:util';
import { moduleName } from '../../../graph/plan/module';
import { attempt } from '../../../host/attempt';
import { ignore } from '../../../host/ignore';
import { labelOf, listOf, nameOf } from '../../../errors/names';
import type { ModuleDefinition } from '../../../metadata/types';
import type { Entry } from '../../../nest/examine/dry-run';
import type { Route } from '../../../nest/examine/routes';
import { examine } from '../../../testing/check';
import type { Setup } from '../../../testing/options';
import type { Findings, Job, NamedRoute } from '../job';

const ADVICE = 'If main.ts adds the pipe, check with --main.';
const ROUTES_FIX = 'read that value from process.env, or under --main from ConfigService. Or leave out --routes.';

export async function findingsOf(
  job: Job,
  root: unknown,
  appSetups: Setup['appSetups'],
  entry?: Entry,
): Promise<Findings> {
  // A root that is made after a stand-in has been read may not be the real one.
  const isGuess = typeof root !== 'function' && Boolean(entry?.standIns.used.size);
  const { moduleIdGeneratorAlgorithm } = entry?.options ?? {};
  const options = { platform: job.platform, moduleIdGeneratorAlgorithm } as Setup['options'];
  const { plan, problems, warnings, unchecked, preview } = await examine(
    { library: ignore, metadata: { imports: [root as ModuleDefinition] }, place: undefined, options, appSetups },
    { advice: ADVICE, isGuessed: true, entry },
  );
  const built = job.routes && problems.length === 0 ? await preview() : undefined;
  for (const { message } of isGuess ? problems.splice(0) : [])
    warnings.push({ code: 'SUSPECT_DEPENDENCY', message: `If the root is the same with real providers, ${message}` });
  const routes = built && (entry && entry.kind !== 'http' ? [] : await built.routes.list(ROUTES_FIX));
  const count = (role: string): number => plan.declarations().filter((it) => it.role === role).length;
  const isOfApplication = (step: string): boolean => step !== 'RootTestModule';
  return {
    module: plan.root.imports.map(moduleName)[0],
    counts: { modules: count('module') - 1, providers: count('provider'), controllers: count('controller') },
    problems: problems.map(({ code, message, path }) => ({ code, message, path: path.filter(isOfApplication) })),
    warnings: [...warnings, ...(built?.warnings.all ?? [])],
    notes: routes && entry?.kind === 'http' ? doubtsAbout(entry) : [],
    unchecked,
    routes: routes?.map(named),
  };
}

/** A comparison with a stand-in is false, and the branch that it skips leaves no trace. */
function doubtsAbout({ standIns: { used } }: Entry): string[] {
  if (used.size === 0) return [];
  return [
    `The routes may be wrong. The entry file uses ${listOf(used, String)}, and no provider was built, ` +
      'so a prefix, a version or a global guard that depends on that may be missing.',
  ];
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
    unchecked: all.flatMap((it) => it.unchecked ?? []),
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
