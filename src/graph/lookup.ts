import { bind } from './binding';
import type { Binding, ModuleNode } from './model';
import type { Plan } from './plan';
import { mayExport } from './visibility';

/** The binding that `module` would inject for `token`, without mocking anything. It may not be linked yet. */
export function lookup(module: ModuleNode, token: unknown): Binding | undefined {
  const { plan } = module;
  return (
    module.providers.get(token) ??
    plan.visibility.imported(module, token) ??
    builtinFor(module, token) ??
    plan.visibility.global(module, token) ??
    plan.core.providers.get(token) ??
    (plan.parent && inherited(plan.parent, module, token))
  );
}

/** Builtins are bound on first use. All but the local ones belong to the topmost plan. */
export function builtinFor(module: ModuleNode, token: unknown): Binding | undefined {
  const builtin = module.plan.builtin(token, module);
  if (!builtin) return undefined;
  const { parent, core, settings } = module.plan;
  if (parent && !builtin.local) return builtinFor(parent.root, token);
  const owner = builtin.local ? module : core;
  return (
    owner.providers.get(token) ??
    module.plan.add(bind(owner, token, 'builtin', builtin.recipe, settings.overrides.provider(token)))
  );
}

/** A child sees what its parent's root would inject, and failing that any provider of its parent. */
function inherited(parent: Plan, importer: ModuleNode, token: unknown): Binding | undefined {
  const isOffered = (binding: Binding): boolean =>
    binding.role === 'provider' && mayExport(binding.module, importer, token);
  const seen = lookup(parent.root, token);
  const own = seen?.module.plan === parent && isOffered(seen) ? seen : parent.declared(token).findLast(isOffered);
  return own ?? (parent.parent && inherited(parent.parent, importer, token));
}
