import { BUILTIN } from '../../metadata/tokens';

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

/** The name of one of the classes that Nest provides to every module. A subclass is the user's own. */
export function nestTokenName(token: unknown): string | undefined {
  if (typeof token !== 'function') return undefined;
  const member = SIGNATURES.get(token.name);
  const isNests = member && !(BUILTIN in token) && Object.hasOwn((token.prototype as object | undefined) ?? {}, member);
  return isNests ? token.name : undefined;
}
