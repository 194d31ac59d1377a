// What Nest refuses only after it has built the graph, although the classes alone show it.
import { type Binding, isScopedGlobal } from '../../../graph/plan/binding';
import { problemIn } from '../../../graph/plan/findings';
import { moduleName } from '../../../graph/plan/module';
import type { Plan } from '../../../graph/plan/plan';
import { nameOf } from '../../../errors/names';
import { METHOD } from '../../../metadata/keys';
import { isPromise } from '../../../host/predicates';
import { ENHANCERS, ENHANCER_KINDS, type EnhancerKind, declaredOn } from '../../../metadata/read/enhancers';
import { methodsOf, read } from '../../../metadata/read/reflect';
import type { Type } from '../../../metadata/types';
import { globalsIn } from '../../application/app-setup';
import type { Config } from '../../installed/internals';
import type { Facts } from '../facts';
import { type Finding, warning } from '../finding';
import { behindAliases, isClassAsValue } from '../own-enhancers';
import { isController } from '../routes/paths';
import { hasMethod, mayHaveMethod } from '../source-text';

export function refusedClasses({ linked: { plan }, usesNest, isHttp, setUp }: Facts): Finding[] {
  if (!usesNest) return [];
  const ofBindings = plan.bindings().flatMap((binding) => {
    if (binding.global) return examineGlobal(plan, binding);
    return binding.role === 'controller' && isHttp ? examineController(binding) : [];
  });
  return [...ofBindings, ...(setUp ? classesAdded(plan, setUp.config) : [])];
}

function classesAdded(plan: Plan, config: Config): Finding[] {
  const provided = new Set(plan.bindings().flatMap(({ kind, source }) => (kind === 'value' ? [source] : [])));
  return ENHANCER_KINDS.flatMap((as) => {
    const classes = globalsIn(config, as).filter((it) => isClassAsValue(it, as) && !provided.has(it));
    return classes.map((added) => {
      const reason = `The set-up adds the class ${nameOf(added)} as a global ${as}, so it never runs.`;
      return warning('MISSING_METHOD', reason, 'add an instance.');
    });
  });
}

function examineGlobal(plan: Plan, binding: Binding): Finding[] {
  const as = binding.global!.kind;
  const { kind, source } = behindAliases(plan, binding) ?? {};
  if (kind === 'class') return expectMethod(source, as, `The global ${as}`);
  const { method } = ENHANCERS[as];
  if (kind !== 'value' || source == null || isPromise(source) || hasMethod(source, method)) return [];
  const isRefused = plan.rules.refusesInvalidGlobal && as !== 'filter' && !isScopedGlobal(binding);
  const [what, fix] =
    typeof source === 'function'
      ? ['the class ', 'write useClass in place of useValue.']
      : ['', 'provide one that has.'];
  const reason = `The global ${as} is ${what}${nameOf(source)}, which has no ${method}(), so ${isRefused ? 'your Nest would not start' : 'it never runs'}.`;
  if (!isRefused) return [warning('MISSING_METHOD', reason, fix)];
  return [{ problem: problemIn(binding.module, [binding.token], 'INVALID_PROVIDER', reason, fix) }];
}

function examineController({ module, token, source }: Binding): Finding[] {
  const type = source as Type;
  const handlers = [...methodsOf(type.prototype).values()].filter((it) => read(METHOD, it) !== undefined);
  const ofEnhancers = ENHANCER_KINDS.flatMap((as) => {
    const enhancers = new Set(handlers.flatMap((handler) => declaredOn(type, handler, as)));
    return [...enhancers].flatMap((enhancer) => expectMethod(enhancer, as, `One ${as} of ${nameOf(type)}`));
  });
  if (isController(type)) return ofEnhancers;
  const reason = `${nameOf(type)} is among the controllers of ${moduleName(module)}, and has no @Controller().`;
  const fix = 'add it, or move the class to the providers.';
  return [{ problem: problemIn(module, [token], 'INVALID_PROVIDER', reason, fix) }, ...ofEnhancers];
}

/** A constructor may add the method, so that a class lacks it is never certain. */
function expectMethod(enhancer: unknown, as: EnhancerKind, place: string): Finding[] {
  const { method } = ENHANCERS[as];
  if (mayHaveMethod(enhancer, method)) return [];
  const reason = `${place} is ${nameOf(enhancer)}, which seems to have no ${method}(). Nest would skip it, or not start.`;
  return [warning('MISSING_METHOD', reason, 'provide one that has.')];
}
