import { STOP_HOOKS } from '../metadata/hooks';
import type { Fields } from '../metadata/predicates';
import type { Declaration } from './binding';
import type { Plan } from './plan';

/** What `only(…)` names. */
export function namedByOnly(plan: Plan, builtin: (token: unknown) => Declaration | undefined): Declaration[] {
  return (plan.settings.only ?? []).flatMap((token) => {
    const module = plan.moduleFor(token);
    return module ? plan.catalog.declaredIn([module]) : (builtin(token) ?? plan.declared(token));
  });
}

/** What the declarations that `only(…)` has kept rely on without injecting it. */
export function keptWith(plan: Plan, kept: readonly Declaration[]): Declaration[] {
  const { catalog, settings } = plan;
  const used = new Set(kept.map(({ module }) => module));
  const ids = new Set(kept.map(({ id }) => id));
  // The registrations of one module class, such as forRoot() and forFeature(), share what is implicit.
  const types = new Set([...used].map(({ type }) => type));
  const implicit = plan.modules
    .filter(({ type }) => types.has(type))
    .flatMap((module) =>
      (settings.implicitTokens?.(module, catalog.providedBy(module)) ?? []).flatMap(
        (token) => catalog.membersOf(module).providers.get(token) ?? [],
      ),
    );

  // Libraries close a connection in their module class. It is kept when that builds nothing more.
  const closesWhatIsKept = ({ module, needs }: Declaration): boolean =>
    STOP_HOOKS.some((hook) => hook in (module.type.prototype as Fields)) &&
    needs.every(({ token }) => {
      const target = plan.nearby(module, token);
      return target ? ids.has(target.id) || target.kind === 'value' : settings.builtin(token) !== undefined;
    });
  const classes = [...used].flatMap((module) => catalog.membersOf(module).providers.get(module.type) ?? []);
  return [...implicit, ...classes.filter(closesWhatIsKept)];
}
