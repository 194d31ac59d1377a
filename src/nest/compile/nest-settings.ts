import { ownBuiltin, service } from '../../container/builtins';
import type { Declaration } from '../../graph/plan/binding';
import type { ModuleNode } from '../../graph/plan/module';
import { DEFAULT_RULES } from '../../graph/plan/rules';
import type { Builtin, Settings } from '../../graph/plan/settings';
import { isDecoratedByNest } from '../../metadata/read/classes';
import type { Type } from '../../metadata/types';
import { isObject } from '../../host/predicates';
import { parentOf } from '../../metadata/read/reflect';
import { answerMockResults } from '../application/mock-results';
import { loadCore } from '../installed/load-core';
import { handoverOf } from '../handover/handover';
import { lazyModuleLoader } from './lazy-module-loader';
import { isReturnedBy } from './libraries';
import { guessSources, sourceOf } from './source-of';
import type { Mirror } from '../handover/mirror';
import { nestModuleRef } from './nest-module-ref';
import { COMMON, hasKnownCore, installedRelease, isInstalled, isLoaded } from '../installed/packages';
import { nestTokenName } from '../installed/nest-token-name';
import { importOf } from './import-of';

/** What the steps of a compile need to know about Nest. None of it loads Nest. */
export function nestSettings(moduleIdAlgorithm?: string): Partial<Settings> {
  return {
    builtin: (token) => nestBuiltin(token) ?? ownBuiltin(token),
    rulesFor: (modules) => (isNestCode(modules) ? installedRelease() : DEFAULT_RULES),
    mergesEqualModules: () =>
      moduleIdAlgorithm ? moduleIdAlgorithm === 'deep-hash' : installedRelease().mergesEqualModules,
    companions: strategiesFor,
    sourceOf,
    importOf,
    guessSources,
    isReturnedBy,
  };
}

/**
 * An authenticating guard finds its strategy by a name that only the guard's closure holds, and a strategy registers
 * itself as it is constructed. So such a guard needs every strategy, unless the spec has named the ones it wants.
 */
function strategiesFor(kept: readonly Declaration[], all: readonly Declaration[]): Declaration[] {
  const has = (type: unknown, method: string): boolean => method in ((type as Type | undefined)?.prototype ?? {});
  const isGuard = ({ kind, source }: Declaration): boolean =>
    kind === 'class' && has(source, 'canActivate') && has(source, 'logIn');
  const isStrategy = ({ kind, source }: Declaration): boolean =>
    kind === 'class' && has(parentOf(source as Type), 'authenticate');
  return kept.some(isGuard) && !kept.some(isStrategy) ? all.filter(isStrategy) : [];
}

/** Whether the code under test uses Nest, and not only nestbox's decorators. */
function isNestCode(modules: readonly ModuleNode[]): boolean {
  const isNests = (entry: unknown): boolean =>
    isObject(entry)
      ? isDecoratedByNest(entry.useClass) || [entry.inject].flat().some(nestTokenName)
      : isDecoratedByNest(entry);
  // An ES module leaves no sign of having been loaded, so the graph is looked at too.
  const showsNest = ({ type, providers, controllers }: ModuleNode): boolean =>
    isNests(type) || controllers.some(isNests) || providers.some(isNests);
  return isInstalled(COMMON) && (isLoaded(COMMON) || modules.some(showsNest));
}

const FROM_MIRROR: Record<string, (mirror: Mirror) => unknown> = {
  ModulesContainer: ({ container }) => container.getModules(),
  HttpAdapterHost: ({ container }) => container.getHttpAdapterHostRef(),
  ApplicationConfig: ({ config }) => config,
  ExternalContextCreator: ({ core, container }) =>
    answerMockResults(core.ExternalContextCreator.fromContainer(container)),
  SerializedGraph: ({ container }) => container.serializedGraph,
};

function isLoadedOrEsm(): boolean {
  return isLoaded(COMMON) || installedRelease().isEsm;
}

function nestBuiltin(token: unknown): Builtin | undefined {
  if (token === 'Reflector' && hasKnownCore() && isLoadedOrEsm()) {
    return service((engine) =>
      engine.resolver.singleton(engine.builtin(engine.plan.core, loadCore('Reflector').Reflector)!),
    );
  }
  const name = nestTokenName(token);
  if (!name) return undefined;
  const prototype = (token as Type).prototype as object;
  if (name === 'Reflector') return { recipe: { useClass: token } };
  if (name === 'ModuleRef') return service((engine, module) => nestModuleRef(engine, module, prototype), true);
  if (name === 'LazyModuleLoader') return service((engine) => lazyModuleLoader(handoverOf(engine), prototype));
  return service((engine) => FROM_MIRROR[name]!(handoverOf(engine).mirror(name)));
}
