// Nobody can edit the providers or the imports of a library's module, so a gap in one has a fix of its own. Which static
// method made a dynamic module is not recorded: it is told by Nest's naming conventions and by the module's shape.
import { tokenOf } from '../../metadata/decorators/blueprint';
import type { Problem } from '../../errors/errors';
import { listOf, messageOf, nameOf } from '../../errors/names';
import { methodsOf } from '../../metadata/read/reflect';
import type { Binding, Declaration } from '../plan/binding';
import { problemIn } from '../plan/findings';
import { type ModuleNode, isRootModule, moduleName } from '../plan/module';
import type { Plan } from '../plan/plan';

export const ROOT_METHODS = ['forRoot', 'forRootAsync', 'register', 'registerAsync'];
/** Such as forFeature() and registerQueue(). */
const FEATURE_METHOD = /^(for(?!Root)|register(?!Async$))[A-Z]/;

/** The static method that configures a module class, if it has one. */
export function rootMethodOf(type: object): string | undefined {
  const statics = methodsOf(type);
  return ROOT_METHODS.find((name) => statics.has(name));
}

function staticLike(pattern: RegExp, { type }: ModuleNode): string | undefined {
  return [...methodsOf(type).keys()].find((name) => pattern.test(name));
}

function isFromCall({ module, token }: Declaration): boolean {
  const listed = module.dynamic?.providers;
  return Array.isArray(listed) && listed.some((entry) => tokenOf(entry) === token);
}

/** Whether a call such as forFeature() made it. The options of forRootAsync() come with `imports`, and stay inside. */
function isOfFeature(consumer: Declaration): boolean {
  const { module, token } = consumer;
  if (module.global || !isFromCall(consumer) || !staticLike(FEATURE_METHOD, module)) return false;
  return module.exports.has(token) || !('imports' in module.dynamic!);
}

function importRoot(module: ModuleNode, call?: string): string {
  const name = moduleName(module);
  const method = rootMethodOf(module.type);
  const usual = method ? `${name}.${method}(…)` : "its library's forRoot(…)";
  return `import ${call ?? usual}, or in a spec use overrideModule(${name}).useMocks()`;
}

/** The call whose options can take `imports`, if one such as forRootAsync() may have made `consumer`. */
export function asyncCallOf(consumer: Declaration): string | undefined {
  const { module } = consumer;
  const method = isFromCall(consumer) && staticLike(isOfFeature(consumer) ? /^(?!forRoot).+Async$/ : /Async$/, module);
  if (!method) return undefined;
  // The call that users write often hands over to one of the same name, in a module that they never see.
  const { importer } = module;
  return `${moduleName(importer?.dynamic && method in importer.type ? importer : module)}.${method}(…)`;
}

/**
 * Why a provider of a feature module lacks a token that no module has, and the fix.
 * @param rootCall The call of that module which provides the token, if it is known.
 */
export function missingRoot(
  consumer: Declaration,
  token: unknown,
  rootCall?: string,
): [explanation: string, fix: string] | undefined {
  const { module } = consumer;
  if (!isOfFeature(consumer)) return undefined;
  const call = 'imports' in module.dynamic! && asyncCallOf(consumer);
  const orOwn = call ? `. If you gave ${nameOf(token)} to ${call}, add its module to the \`imports\` there` : '';
  return [
    `No module provides it. This ${moduleName(module)} is one for a feature, which relies on a root one for the same connection or name.`,
    importRoot(module, rootCall) + orOwn,
  ];
}

/**
 * The explanation and the fix for a module that is imported as a bare class, and lacks what its call would give it.
 * @param owners The modules that provide the token.
 */
export function missingOptions(
  plan: Plan,
  module: ModuleNode,
  token: unknown,
  owners: readonly ModuleNode[],
): [explanation: string, fix: string] | undefined {
  if (module.dynamic) return undefined;
  const [name, method] = [moduleName(module), rootMethodOf(module.type)];
  const configured = owners.find((it) => it.type === module.type && isCall(it));
  if (!configured && (owners.length > 0 || typeof token === 'function' || !method)) return undefined;
  const importers = plan.modules.filter(({ imports }) => imports.includes(module));
  const call = method ? `${name}.${method}(…)` : `the call of ${name}`;
  const fix = importRoot(module, `${call} in place of the bare ${name} in ${listOf(importers, moduleName)}`);
  const reason = configured ? `Only a call of ${name} provides it` : 'No module provides it';
  return [`${reason}. ${name} is imported without options.`, fix];
}

/** Whether a call such as register() made the module. Its bare class is another module, without the call's options. */
export function isCall(module: ModuleNode): boolean {
  const real = module.real?.[0] ?? module;
  return real.dynamic !== undefined && !real.blueprint && !isRootModule(real);
}

/** For a real provider of a feature module: the tokens for which the mocker stood in for the root module. */
export function mockedRoots(plan: Plan, binding: Binding): unknown[] {
  const mocked = binding.targets.flatMap((target) =>
    target?.module === plan.core && target.origin === 'mocked' && !plan.settings.overrides.hasProvider(target.token)
      ? [target.token]
      : [],
  );
  return mocked.length > 0 && binding.origin === 'real' && isOfFeature(binding) ? mocked : [];
}

/** For such a provider that has thrown. */
export function failedOnDouble(plan: Plan, binding: Binding, cause: unknown): Problem | undefined {
  const { module, token } = binding;
  const mocked = mockedRoots(plan, binding);
  if (mocked.length === 0) return undefined;
  const reason =
    `${moduleName(module)} failed to make ${nameOf(token)}: ${messageOf(cause)}\n` +
    `It got the mocker's double for ${listOf(mocked)}, which no module provides.`;
  const fix = `${importRoot(module)}.`;
  return { ...problemIn(module, [token], 'MOCKER_FAILED', reason, fix), cause };
}
