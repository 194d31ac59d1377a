import { STOP_HOOKS } from '../../metadata/hooks';
import type { Fields } from '../../host/predicates';
import type { Declaration } from '../plan/binding';
import { isRootModule } from '../plan/module';
import type { Plan } from '../plan/plan';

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
  const isKept = ({ id }: Declaration): boolean => ids.has(id);

  // Some factories only write to a provider that is kept, as the loaders of @nestjs/config do. Nothing injects them, or
  // they provide a kept token again. They may be in any dynamic module of a kept class: forRoot() or forFeature().
  const types = new Set([...used].map(({ type }) => type));
  const tokens = new Set(kept.map(({ token }) => token));
  const forms = plan.modules.filter((module) => module.dynamic && !isRootModule(module) && types.has(module.type));
  const targetsOf = ({ module, needs }: Declaration): Declaration[] =>
    needs.flatMap(({ token }) => plan.nearby(module, token) ?? plan.ambient(module, token) ?? []);
  const buildsLittle = (filler: Declaration): boolean => {
    const brought = new Set([filler]);
    for (const it of brought) for (const target of targetsOf(it)) if (!isKept(target)) brought.add(target);
    return [...brought].every(({ module, needs }) => module === filler.module || needs.length === 0);
  };
  const fillers = forms.flatMap((module) => {
    const members = catalog.declaredIn([module]);
    const injected = new Set(members.flatMap(({ needs }) => needs.map(({ token }) => token)));
    const isForItsEffect = ({ token }: Declaration): boolean =>
      module.exports.has(token) ? tokens.has(token) : !injected.has(token);
    return members.filter(
      (it) =>
        it.kind === 'factory' && !it.global && isForItsEffect(it) && targetsOf(it).some(isKept) && buildsLittle(it),
    );
  });

  // Libraries close a connection in their module class. It is kept when that builds nothing more.
  const closesWhatIsKept = ({ module, needs }: Declaration): boolean =>
    STOP_HOOKS.some((hook) => hook in (module.type.prototype as Fields)) &&
    needs.every(({ token }) => {
      const target = plan.nearby(module, token);
      return target ? ids.has(target.id) || target.kind === 'value' : settings.builtin(token) !== undefined;
    });
  const classes = [...used].flatMap((module) => catalog.membersOf(module).providers.get(module.type) ?? []);

  // A route runs behind the middleware that any module applies to it.
  const hasRoutes = kept.some(({ role }) => role === 'controller');
  const configuring = plan.modules
    .filter(({ type }) => hasRoutes && 'configure' in ((type.prototype as Fields | undefined) ?? {}))
    .flatMap((module) => catalog.membersOf(module).providers.get(module.type) ?? []);
  const companions = settings.companions?.(kept, plan.declarations()) ?? [];
  return [...fillers, ...companions, ...classes.filter(closesWhatIsKept), ...configuring];
}
