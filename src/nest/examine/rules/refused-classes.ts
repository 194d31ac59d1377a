// What Nest refuses only after it has built the graph, although the classes alone show it.
import { type Binding, isScopedGlobal } from '../../../graph/plan/binding';
import { type Findings, problemIn } from '../../../graph/plan/findings';
import { moduleName } from '../../../graph/plan/module';
import type { Plan } from '../../../graph/plan/plan';
import { nameOf } from '../../../errors/names';
import { METHOD, PATH } from '../../../metadata/keys';
import { isPromise } from '../../../host/predicates';
import { readClass } from '../../../metadata/read/classes';
import { ENHANCERS, ENHANCER_KINDS, type EnhancerKind, declaredOn } from '../../../metadata/read/enhancers';
import { methodsOf, read } from '../../../metadata/read/reflect';
import type { Type } from '../../../metadata/types';
import { globalsIn } from '../../application/app-setup';
import { behindAliases, isClassAsValue } from '../own-enhancers';
import { hasMethod, mayHaveMethod } from '../source-text';
import type { Rule } from './rule';

export const refusedClasses: Rule = ({ linked: { plan }, usesNest, isHttp, dryRun }, findings) => {
  for (const binding of usesNest ? plan.bindings() : []) {
    if (binding.global) examineGlobal(plan, binding, findings);
    if (binding.role === 'controller' && isHttp) examineController(binding, findings);
  }
  const provided = new Set(plan.bindings().flatMap(({ kind, source }) => (kind === 'value' ? [source] : [])));
  for (const as of dryRun ? ENHANCER_KINDS : [])
    for (const added of globalsIn(dryRun!.config, as).filter((it) => isClassAsValue(it, as) && !provided.has(it))) {
      const message = `The set-up adds the class ${nameOf(added)} as a global ${as}, so it never runs.\nFix: add an instance.`;
      findings.warnings.push({ code: 'MISSING_METHOD', message });
    }
};

function examineGlobal(plan: Plan, binding: Binding, findings: Findings): void {
  const as = binding.global!.kind;
  const { kind, source } = behindAliases(plan, binding) ?? {};
  if (kind === 'class') expectMethod(source, as, `The global ${as}`, findings);
  const { method } = ENHANCERS[as];
  if (kind !== 'value' || source == null || isPromise(source) || hasMethod(source, method)) return;
  const isRefused = plan.rules.refusesInvalidGlobal && as !== 'filter' && !isScopedGlobal(binding);
  const [what, fix] =
    typeof source === 'function' ? ['the class ', 'write useClass in place of useValue'] : ['', 'provide one that has'];
  const message = `The global ${as} is ${what}${nameOf(source)}, which has no ${method}(), so ${isRefused ? 'your Nest would not start' : 'it never runs'}.\nFix: ${fix}.`;
  if (isRefused) findings.problems.push(problemIn(binding.module, [binding.token], 'INVALID_PROVIDER', message));
  else findings.warnings.push({ code: 'MISSING_METHOD', message });
}

function examineController({ module, token, source }: Binding, findings: Findings): void {
  const type = source as Type;
  if (readClass(PATH, type) === undefined) {
    const message = `${nameOf(type)} is among the controllers of ${moduleName(module)}, and has no @Controller().\nFix: add it, or move the class to the providers.`;
    findings.problems.push(problemIn(module, [token], 'INVALID_PROVIDER', message));
  }
  const handlers = [...methodsOf(type.prototype).values()].filter((it) => read(METHOD, it) !== undefined);
  for (const as of ENHANCER_KINDS)
    for (const enhancer of new Set(handlers.flatMap((handler) => declaredOn(type, handler, as))))
      expectMethod(enhancer, as, `One ${as} of ${nameOf(type)}`, findings);
}

/** A constructor may add the method, so that a class lacks it is never certain. */
function expectMethod(enhancer: unknown, as: EnhancerKind, place: string, { warnings }: Findings): void {
  const { method } = ENHANCERS[as];
  if (mayHaveMethod(enhancer, method)) return;
  const message = `${place} is ${nameOf(enhancer)}, which seems to have no ${method}(). Nest would skip it, or not start.\nFix: provide one that has.`;
  warnings.push({ code: 'MISSING_METHOD', message });
}
