import { STOP_HOOKS } from '../metadata/hooks';
import { type Fields, nameOf } from '../metadata/values';
import { Diagnosis } from './diagnose';
import { link } from './link';
import { builtinFor } from './lookup';
import type { Binding } from './model';
import { type Plan, bindingsOf } from './plan';

/** Links what `only(…)` names and what that needs, and marks the rest as skipped. */
export function linkOnly(plan: Plan, tokens: readonly unknown[]): Binding[] {
  const declared = plan.bindings();
  const linked = link(
    plan,
    tokens.flatMap((token) => bindingsNamed(plan, token)),
  );
  const used = new Set(linked.map(({ module }) => module));
  used.delete(plan.core);
  // The registrations of one module class, such as forRoot() and forFeature(), share what is implicit.
  const types = new Set([...used].map(({ type }) => type));
  const implicit = plan.modules
    .filter(({ type }) => types.has(type))
    .flatMap((module) =>
      (plan.settings.implicitTokens?.(module) ?? []).flatMap((token) => module.providers.get(token) ?? []),
    );
  const closers = [...used].flatMap(({ providers, type }) => providers.get(type) ?? []).filter(closesWhatIsKept);
  const all = linked.concat(link(plan, [...implicit, ...closers]));
  for (const binding of declared) if (binding.status === 'new') binding.status = 'skipped';
  return all;
}

function bindingsNamed(plan: Plan, token: unknown): readonly Binding[] {
  const module = plan.registry.named(token);
  if (module) return bindingsOf([module]);
  const builtin = builtinFor(plan.root, token);
  const bindings = builtin ? [builtin] : plan.declared(token);
  if (bindings.length === 0) {
    const hint = new Diagnosis(plan).hint(token);
    const message = `only(…) names ${nameOf(token)}, which no module declares.\n${hint ? `${hint}\n` : ''}`;
    plan.report('MISSING_PROVIDER', plan.root, [token], `${message}Fix: import its module, or remove it from only(…).`);
  }
  return bindings;
}

/** Libraries close a connection in their module class. It is kept when that builds nothing more. */
function closesWhatIsKept({ module, needs }: Binding): boolean {
  const isFree = (token: unknown): boolean => {
    const target = module.providers.get(token) ?? module.plan.visibility.imported(module, token);
    return target ? target.status === 'linked' || target.kind === 'value' : builtinFor(module, token) !== undefined;
  };
  const prototype = module.type.prototype as Fields;
  return STOP_HOOKS.some((hook) => hook in prototype) && needs.every(({ token }) => isFree(token));
}
