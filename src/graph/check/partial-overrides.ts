// A library's forRoot() may return a module of another class, which an override of the library's own class does not
// match. Which call made a module is not recorded, so this is a guess, and only warns.
import { nameOf } from '../../errors/names';
import type { PlacedWarning } from '../../errors/places';
import { isObject, sourceTextOf } from '../../host/predicates';
import { methodsOf } from '../../metadata/read/reflect';
import { type ModuleNode, isDynamic, isRootModule, moduleName } from '../plan/module';
import type { AnyOverride, ModuleOverride } from '../plan/overrides';
import type { Plan } from '../plan/plan';
import { ROOT_METHODS } from './dynamic-modules';
import { explained } from '../../errors/errors';

export function partialOverrides(plan: Plan): PlacedWarning[] {
  return [...plan.settings.overrides.replaced].flatMap(([override, replaced]) => {
    const missed = override.which ? undefined : missedBy(plan, override, replaced);
    if (!missed) return [];
    const [name, other] = [nameOf(override.token), moduleName(missed)];
    const reason =
      `overrideModule(${name}) has not replaced the ${other} in ${moduleName(missed.importer!)}, which is built for real. ` +
      `It seems to be what a call such as ${name}.forRoot() has returned.`;
    const fix = `override it too, with overrideModule(${other}) or the very object that the call returns.`;
    return { code: 'PARTIAL_OVERRIDE' as const, ...explained(reason, fix), place: (override as AnyOverride).place };
  });
}

function missedBy(plan: Plan, { token }: ModuleOverride, replaced: unknown[]): ModuleNode | undefined {
  if (typeof token !== 'function') return undefined;
  const statics = methodsOf(token);
  const code = ROOT_METHODS.flatMap((name) => statics.get(name) ?? []).map(sourceTextOf);
  // A compiler may write a class's name as `_Name` or `Name_1`.
  const words = new Set(code.join().match(/[^\W_]+/g));
  if (code.length === 0 || words.has(token.name) || /\bmodule: *this\b/.test(code.join())) return undefined;

  const providers = replaced.filter(isDynamic).flatMap((it): unknown[] => (it.imports ? [] : (it.providers ?? [])));
  const injected = providers.flatMap((it) => (isObject(it) ? (it.inject ?? []) : []));
  const isItsRoot = (it: ModuleNode): boolean =>
    words.has(moduleName(it)) ||
    moduleName(it) === token.name.replace(/(Module)?$/, 'Core$1') ||
    (it.global && injected.some((needed) => it.exports.has(needed)));
  const standIns = replaced.map((definition) => plan.moduleFor(definition));
  const isOfReplacement = (it: ModuleNode | undefined): boolean =>
    it !== undefined && (standIns.includes(it) || isOfReplacement(it.importer));
  return plan.modules.find((it) => it.dynamic && !isRootModule(it) && isItsRoot(it) && !isOfReplacement(it));
}
