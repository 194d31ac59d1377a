import { isBlueprint } from '../../metadata/decorators/blueprint';
import { ENHANCERS, ENHANCER_KINDS } from '../../metadata/read/enhancers';
import type { CallSite, PlacedWarning } from '../../errors/places';
import { GLOBAL_ENHANCER_TOKENS } from '../../metadata/tokens';
import { listOf, nameOf } from '../../errors/names';
import { type Fields, isClass } from '../../host/predicates';
import type { Binding } from '../plan/binding';
import { Diagnosis } from './diagnosis';
import { classOfModule, moduleName } from '../plan/module';
import type { AnyOverride } from '../plan/overrides';
import type { Plan } from '../plan/plan';

/** Doubles in the root module that another module's provider of the same token hides. */
export function shadowedProviders(plan: Plan, place?: CallSite): PlacedWarning[] {
  const warnings: PlacedWarning[] = [];
  if (plan.root.imports.length === 0) return warnings;
  for (const { token, source, kind, origin } of plan.catalog.membersOf(plan.root).providers.values()) {
    if (source === token || kind === 'alias' || origin !== 'real') continue;
    const other = plan.declared(token).find((it) => it.role === 'provider' && it.source !== source)?.module;
    if (!other) continue;
    const name = nameOf(token);
    warnings.push({
      code: 'SHADOWED_PROVIDER',
      place,
      message:
        `The root providers have a double for ${name}, but ${moduleName(other)} provides its own, ` +
        `which its classes and get(${name}) use.\nFix: use overrideProvider(${name}) instead.`,
    });
  }
  return warnings;
}

/** Overrides that supply what an imported module lacks. The spec passes, and the application may not start. */
export function undeclaredProviders(plan: Plan): PlacedWarning[] {
  const { overrides } = plan.settings;
  const isSupplied = (token: unknown): boolean =>
    overrides.hasProvider(token) &&
    plan.parts.extras.get(token)?.get(plan.core)?.role === 'provider' &&
    !plan.catalog.graph.mockedGlobals.has(token);
  const supplied = [...plan.parts.extras.keys()].filter(isSupplied);
  if (supplied.length === 0) return [];
  const isImported = ({ module, origin, wrap }: Binding): boolean =>
    module !== plan.root && module !== plan.core && (origin === 'real' || wrap !== undefined);
  const consumers = plan.bindings().filter(isImported);
  return supplied.flatMap((token) => {
    const consumer = consumers.find(({ needs, targets }) =>
      needs.some((need, index) => need.token === token && !need.optional && targets[index]?.module === plan.core),
    );
    if (!consumer) return [];
    const [name, there] = [nameOf(token), moduleName(consumer.module)];
    const message =
      `overrideProvider(${name}) supplies what no module declares, and ${nameOf(consumer.token)} in ${there} needs it. Nest would not start this graph.\n` +
      `Fix: provide ${name} in ${there} or in a module that it imports. If a global module of the application has it, import that one here too.`;
    return {
      code: 'UNDECLARED_PROVIDER' as const,
      message,
      place: overrides.all.findLast((it) => it.token === token)?.place,
    };
  });
}

/** As in Nest such an override does replace the instance of the module's class, but that is seldom what was meant. */
export function overriddenModuleClasses(plan: Plan): PlacedWarning[] {
  const isModule = ({ target, token, ...rest }: AnyOverride): boolean =>
    target === 'provider' && 'recipe' in rest && typeof token === 'function' && plan.moduleFor(token) !== undefined;
  return plan.settings.overrides.all.filter(isModule).map(({ token, place }) => {
    const name = nameOf(token);
    const message = `overrideProvider(${name}) names a module, whose imports and providers all stay.`;
    return { code: 'UNUSED_OVERRIDE', message: `${message}\nFix: use overrideModule(${name}).`, place };
  });
}

export function unusedOverrides(plan: Plan, overrides: readonly AnyOverride[]): PlacedWarning[] {
  const diagnosis = new Diagnosis(plan);
  return overrides.map((override) => {
    const { target, token } = override;
    const name = nameOf(target === 'module' ? (classOfModule(token) ?? token) : token);
    const call = `override${target[0]?.toUpperCase()}${target.slice(1)}(${name})`;
    const intent = likelyIntent(plan, override, name) ?? diagnosis.hint(token);
    const advice = intent ?? `Fix: remove it, or import the module that has ${name}.`;
    return { code: 'UNUSED_OVERRIDE', message: `${call} matches nothing.\n${advice}`, place: override.place };
  });
}

function likelyIntent(plan: Plan, override: AnyOverride, name: string): string | undefined {
  const { target, token } = override;
  const prototype = (isClass(token) && (token.prototype as Fields | undefined)) || {};
  const roles = plan.declared(token).map(({ role }) => role);
  const use = (what: string, call: string): string => `${name} is ${what}.\nFix: use ${call}(${name}).`;

  if (target === 'module' && isBlueprint(token)) {
    return 'A blueprint matches only itself, not its clones.\nFix: pass the very blueprint that is imported.';
  }
  if (target === 'module' && typeof token === 'function' && plan.moduleFor(token)) {
    const importers = new Set(plan.modules.flatMap(({ type, importer }) => (type === token && importer) || []));
    const fault = override.which ? 'is the one that the second argument names' : 'is like the replacement';
    return `No form of ${name} ${fault}. It is imported by: ${listOf(importers, moduleName)}.\nFix: import the module that has that form, or add the replacement to the imports.`;
  }
  if (target === 'module' && plan.moduleFor(classOfModule(token))) {
    return `A dynamic-module object matches only itself.\nFix: pass the class, as overrideModule(${name}).`;
  }
  if (target !== 'module' && plan.moduleFor(token)) return use('a module', 'overrideModule');
  if (target !== 'provider' && roles.includes('provider')) return use('a provider here', 'overrideProvider');
  if (roles.includes('controller'))
    return `${name} is a controller.\nFix: override what it injects, or watch it with overrideProvider(${name}).useSpy().`;
  if (target === 'provider') {
    const kind = ENHANCER_KINDS.find((it) => ENHANCERS[it].method in prototype);
    if (kind) return use(`${kind === 'interceptor' ? 'an' : 'a'} ${kind}`, ENHANCERS[kind].override);
    if ('use' in prototype) return use('middleware', 'overrideMiddleware');
    if (GLOBAL_ENHANCER_TOKENS.has(token))
      return 'No module provides one.\nFix: remove it, or import the module that does.';
  }
  if (target !== 'module') return undefined;
  return `The modules are: ${listOf(plan.modules.slice(2), moduleName)}.\nFix: name one of them, or remove it.`;
}
