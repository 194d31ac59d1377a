import type { Engine } from '../container/engine';
import type { Builtin, ModuleNode } from '../graph/model';
import { BUILTIN } from '../metadata/tokens';
import type { Type } from '../metadata/types';
import type { Handover } from './handover';
import { lazyModuleLoader } from './lazy-loader';
import type { Mirror } from './mirror';
import { nestModuleRef } from './module-ref';

/** Nest's classes are told by name and by a member, so that telling them loads nothing. */
const SIGNATURES = new Map([
  ['Reflector', 'getAllAndOverride'],
  ['ModuleRef', 'instantiateClass'],
  ['ModulesContainer', 'applicationId'],
  ['HttpAdapterHost', 'httpAdapter'],
  ['ApplicationConfig', 'getGlobalPrefixOptions'],
  ['ExternalContextCreator', 'registerRequestProvider'],
  ['SerializedGraph', 'insertEntrypoint'],
  ['LazyModuleLoader', 'getTargetModuleRef'],
]);

const FROM_MIRROR: Record<string, (mirror: Mirror) => unknown> = {
  ModulesContainer: ({ container }) => container.getModules(),
  HttpAdapterHost: ({ container }) => container.getHttpAdapterHostRef(),
  ApplicationConfig: ({ config }) => config,
  ExternalContextCreator: ({ core, container }) => core.ExternalContextCreator.fromContainer(container),
  SerializedGraph: ({ container }) => container.serializedGraph,
};

/** The name of one of the classes that Nest provides to every module. A subclass is the user's own. */
export function nestTokenName(token: unknown): string | undefined {
  if (typeof token !== 'function') return undefined;
  const member = SIGNATURES.get(token.name);
  return member && !(BUILTIN in token) && Object.hasOwn((token.prototype as object | undefined) ?? {}, member)
    ? token.name
    : undefined;
}

export function nestBuiltin(
  handover: Handover,
  engine: Engine,
  token: unknown,
  module: ModuleNode,
): Builtin | undefined {
  const name = nestTokenName(token);
  if (!name) return undefined;
  const prototype = (token as Type).prototype as object;
  if (name === 'Reflector') return { recipe: { useClass: token } };
  if (name === 'ModuleRef')
    return { local: true, recipe: { useValue: nestModuleRef(handover, engine, module, prototype) } };
  if (name === 'LazyModuleLoader') return { recipe: { useFactory: () => lazyModuleLoader(handover, prototype) } };
  return { recipe: { useFactory: () => FROM_MIRROR[name]!(handover.mirror(name)) } };
}
