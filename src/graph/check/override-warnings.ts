import { isBlueprint } from '../../metadata/decorators/blueprint';
import { ENHANCERS, ENHANCER_KINDS, declaredOn } from '../../metadata/read/enhancers';
import type { CallSite, PlacedWarning } from '../../errors/places';
import { GLOBAL_ENHANCER_TOKENS } from '../../metadata/tokens';
import { listOf, nameOf, isMixin } from '../../errors/names';
import { type Fields, isClass, classOf } from '../../host/predicates';
import { Diagnosis } from './diagnosis';
import { classOfModule, moduleName } from '../plan/module';
import type { AnyOverride, ModuleOverride } from '../plan/overrides';
import type { Plan } from '../plan/plan';
import { methodsOf } from '../../metadata/read/reflect';
import type { Type } from '../../metadata/types';
import { explained } from '../../errors/errors';

/** Doubles in the root module that another module's provider of the same token hides. */
export function shadowedProviders(plan: Plan, place?: CallSite): PlacedWarning[] {
  const warnings: PlacedWarning[] = [];
  if (plan.root.imports.length === 0) return warnings;
  for (const { token, source, kind, origin } of plan.catalog.membersOf(plan.root).providers.values()) {
    if (source === token || kind === 'alias' || origin !== 'real') continue;
    const other = plan.declared(token).find((it) => it.role === 'provider' && it.source !== source)?.module;
    if (!other) continue;
    const name = nameOf(token);
    const reason =
      `The root providers have a double for ${name}, but ${moduleName(other)} provides its own, ` +
      `which its classes and get(${name}) use.`;
    warnings.push({ code: 'SHADOWED_PROVIDER', place, ...explained(reason, `use overrideProvider(${name}) instead.`) });
  }
  return warnings;
}

/** As in Nest such an override does replace the instance of the module's class, but that is seldom what was meant. */
export function overriddenModuleClasses(plan: Plan): PlacedWarning[] {
  const isModule = ({ target, token, ...rest }: AnyOverride): boolean =>
    target === 'provider' && 'recipe' in rest && typeof token === 'function' && plan.moduleFor(token) !== undefined;
  return plan.settings.overrides.all.filter(isModule).map(({ token, place }) => {
    const name = nameOf(token);
    const reason = `overrideProvider(${name}) names a module, whose imports and providers all stay.`;
    return { code: 'UNUSED_OVERRIDE', ...explained(reason, `use overrideModule(${name}).`), place };
  });
}

export function unusedOverrides(plan: Plan, overrides: readonly AnyOverride[]): PlacedWarning[] {
  const diagnosis = new Diagnosis(plan);
  return overrides.map((override) => {
    const { target, token } = override;
    const name = nameOf(target === 'module' ? (classOfModule(token) ?? token) : token);
    const call = `override${target[0]?.toUpperCase()}${target.slice(1)}(${name})`;
    const [explanation, fix] = likelyIntent(plan, override, name) ?? withHint(diagnosis.hint(token), name);
    const reason = `${call} matches nothing.${explanation ? `\n${explanation}` : ''}`;
    return { code: 'UNUSED_OVERRIDE', ...explained(reason, fix), place: override.place };
  });
}

type Advice = readonly [explanation: string | undefined, fix?: string];

function withHint(hint: string | undefined, name: string): Advice {
  return hint ? [hint] : [undefined, `remove it, or import the module that has ${name}.`];
}

function likelyIntent(plan: Plan, override: AnyOverride, name: string): Advice | undefined {
  if (override.target === 'module') return ofModule(plan, override, name);
  const { target, token } = override;
  const prototype = (isClass(token) && (token.prototype as Fields | undefined)) || {};
  const roles = plan.declared(token).map(({ role }) => role);
  const use = (what: string, call: string): Advice => [`${name} is ${what}.`, `use ${call}(${name}).`];

  if (plan.moduleFor(token)) return use('a module', 'overrideModule');
  if (target !== 'provider' && roles.includes('provider')) return use('a provider here', 'overrideProvider');
  if (roles.includes('controller'))
    return [
      `${name} is a controller.`,
      `override what it injects, or watch it with overrideProvider(${name}).useSpy().`,
    ];
  const mixin = ofMixin(plan, token, name);
  if (mixin || target !== 'provider') return mixin;
  const kind = ENHANCER_KINDS.find((it) => ENHANCERS[it].method in prototype);
  if (kind) return use(`${kind === 'interceptor' ? 'an' : 'a'} ${kind}`, ENHANCERS[kind].override);
  if ('use' in prototype) return use('middleware', 'overrideMiddleware');
  if (GLOBAL_ENHANCER_TOKENS.has(token))
    return ['No module provides one.', 'remove it, or import the module that does.'];
  return undefined;
}

function ofModule(plan: Plan, { token, which }: ModuleOverride, name: string): Advice {
  if (isBlueprint(token))
    return ['A blueprint matches only itself, not its clones.', 'pass the very blueprint that is imported.'];
  if (typeof token === 'function' && plan.moduleFor(token)) {
    const importers = new Set(plan.modules.flatMap(({ type, importer }) => (type === token && importer) || []));
    const fault = which ? 'is the one that the second argument names' : 'is like the replacement';
    return [
      `No form of ${name} ${fault}. It is imported by: ${listOf(importers, moduleName)}.`,
      'import the module that has that form, or add the replacement to the imports.',
    ];
  }
  if (plan.moduleFor(classOfModule(token)))
    return ['A dynamic-module object matches only itself.', `pass the class, as overrideModule(${name}).`];
  if (plan.declared(token).some(({ role }) => role === 'provider'))
    return [`${name} is a provider here.`, `use overrideProvider(${name}).`];
  return [`The modules are: ${listOf(plan.modules.slice(2), moduleName)}.`, 'name one of them, or remove it.'];
}

/** For an override that names a base class, or the result of a second call of the function that makes a mixin. */
function ofMixin(plan: Plan, token: unknown, name: string): Advice | undefined {
  if (!isClass(token)) return undefined;
  const isAkin = (enhancer: unknown): boolean => {
    const type = typeof enhancer === 'function' ? enhancer : classOf(enhancer);
    if (!type || type === token) return false;
    return Object.prototype.isPrototypeOf.call(token, type) || (isMixin(token) && isMixin(type));
  };
  for (const { kind, source } of plan.declarations()) {
    if (kind !== 'class') continue;
    const host = source as Type<object>;
    for (const [method, handler] of methodsOf(host.prototype)) {
      const kinds = ENHANCER_KINDS.filter((it) => ENHANCERS[it].method in token.prototype);
      const found = kinds.find((it) => declaredOn(host, handler, it).some(isAkin));
      if (!found) continue;
      const akin = isMixin(token) ? 'another mixin, and each call makes a new one' : `a mixin or a subclass of ${name}`;
      return [
        `${nameOf(host)}.${method} has ${akin}. An override matches the exact class.`,
        `take that class from enhancersOf(${nameOf(host)}, '${method}').${found}s, and override it.`,
      ];
    }
  }
  return undefined;
}
