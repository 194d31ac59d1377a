import { Diagnosis } from '../graph/diagnose';
import { linkLate } from '../graph/extend';
import { builtinFor, lookup } from '../graph/lookup';
import type { Binding, ModuleNode } from '../graph/model';
import { type Plan, classOfModule, moduleName } from '../graph/plan';
import { behindAlias } from '../graph/scopes';
import { NestboxError } from '../metadata/errors';
import { GLOBAL_ENHANCER_TOKENS, type LookupOptions } from '../metadata/tokens';
import { classOf, isForwardRef, listOf, nameOf } from '../metadata/values';

/** The bindings that `get` and `resolve` mean: all with `each`, otherwise one. As in Nest, the last module wins. */
export function find(module: ModuleNode, token: unknown, { strict, each }: LookupOptions): readonly Binding[] {
  let found: readonly Binding[] = [];
  for (let plan: Plan | undefined = module.plan; plan && found.length === 0; plan = plan.parent) {
    const here = plan === module.plan;
    // Nest ignores `strict` under `each`. A child's root is no boundary: all of its parent is its own.
    if (strict && !each && here) {
      const own = module.providers.get(token) ?? module.enhancers.get(token) ?? module.controllers.get(token);
      found = own ? [own] : [];
    } else if (!strict || each || module === module.plan.root) found = plan.declared(token);
  }
  if (found.every(({ role }) => role === 'builtin')) {
    // Every module has a ModuleRef, whether or not it has been bound yet.
    const owners = each ? module.plan.modules : strict ? [module] : module.plan.modules.slice(-1);
    const builtins = new Set(owners.flatMap((owner) => builtinFor(owner, token) ?? []));
    if (builtins.size > 0) return [...builtins].map(linkLate);
  }
  if (found.length === 0) throw unknownToken(module, token);
  const built = found.filter(({ status }) => status !== 'skipped');
  if (built.length === 0) {
    const name = nameOf(token);
    throw new NestboxError(
      'SKIPPED_PROVIDER',
      `${name} was not built: only(…) left it out.\nFix: add ${name} to only(…).`,
    );
  }
  return each ? built : built.slice(-1);
}

/** The binding that `module` could inject. */
export function findWithin(module: ModuleNode, token: unknown): Binding {
  const binding = lookup(module, token);
  if (binding && binding.status !== 'skipped') return linkLate(binding);
  const [code, explanation, fix] = new Diagnosis(module.plan).ofToken(module, token);
  throw new NestboxError(code, `${moduleName(module)} cannot inject ${nameOf(token)}.\n${explanation}\nFix: ${fix}.`);
}

/** What `module` could inject, or else what `get` would give. */
export function findInjectable(module: ModuleNode, token: unknown, optional: boolean): Binding | undefined {
  const visible = lookup(module, token);
  if (visible && visible.status !== 'skipped') return behindAlias(linkLate(visible));
  try {
    return behindAlias(find(module, token, {})[0]!);
  } catch (error) {
    if (optional) return undefined;
    throw error;
  }
}

/** The override or mock of a token, also of an enhancer that is global or was given as an instance. */
export function findDouble(plan: Plan, token: unknown): Binding {
  const isDouble = ({ origin }: Binding): boolean => origin !== 'real';
  const isGlobal = ({ global }: Binding): boolean =>
    global !== undefined && (global.declared === token || global.kind === GLOBAL_ENHANCER_TOKENS.get(token));
  const double =
    plan.globalEnhancers.filter(isGlobal).find(isDouble) ??
    plan
      .declared(token)
      .map((binding) => (isDouble(binding) ? binding : behindAlias(binding)))
      .findLast(isDouble) ??
    plan.bindings().find((binding) => binding.role === 'enhancer' && classOf(binding.token) === token);
  if (double?.status === 'linked') return double;
  // Throws if there is no such provider at all.
  const [found] = find(plan.root, token, {});
  if (found && isDouble(found)) return found;
  const name = nameOf(token);
  const message = `${name} is provided as it was declared, not by an override or a mocker.`;
  throw new NestboxError('NOT_A_MOCK', `${message}\nFix: use get(${name}), or overrideProvider(${name}).useMock().`);
}

export function findModule(plan: Plan, definition: unknown): ModuleNode {
  const module = plan.registry.named(isForwardRef(definition) ? definition.forwardRef() : definition);
  if (module) return module;
  const message =
    `${nameOf(classOfModule(definition) ?? definition)} is not a module of ${plan.settings.subject}. ` +
    `Its modules are: ${listOf(plan.modules.slice(1), moduleName)}.\nFix: import it, and name it by its class or by the very object that was imported.`;
  throw new NestboxError('UNKNOWN_MODULE', message);
}

function unknownToken(module: ModuleNode, token: unknown): NestboxError {
  const { plan } = module;
  const name = nameOf(token);
  const [elsewhere] = plan.declared(token);
  if (elsewhere) {
    const message = `${name} is in ${moduleName(elsewhere.module)}, and a strict lookup reads only ${moduleName(module)}.`;
    return new NestboxError('UNKNOWN_TOKEN', `${message}\nFix: pass { strict: false }.`);
  }
  const declared = plan.bindings().filter(({ role }) => role !== 'module' && role !== 'builtin');
  const hint = new Diagnosis(plan).hint(token) ?? `It has: ${listOf(declared, (binding) => nameOf(binding.token))}.`;
  const message = `${name} is not in ${plan.settings.subject}.\n${hint}\nFix: add it to providers, or import the module that has it.`;
  return new NestboxError('UNKNOWN_TOKEN', message);
}
