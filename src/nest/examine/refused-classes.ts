// What Nest refuses only after it has built the graph, although the classes alone show it.
import { isScopedGlobal } from '../../graph/plan/binding';
import { type Findings, problemIn } from '../../graph/plan/findings';
import { moduleName } from '../../graph/plan/module';
import type { Plan } from '../../graph/plan/plan';
import { nameOf } from '../../metadata/errors/names';
import { METHOD, PATH } from '../../metadata/keys';
import { isPromise } from '../../metadata/predicates';
import { readClass } from '../../metadata/read/classes';
import { ENHANCERS, type EnhancerKind } from '../../metadata/read/enhancers';
import { methodsOf, read } from '../../metadata/read/reflect';
import type { Type } from '../../metadata/types';
import { declaredOn } from './own-enhancers';
import { mayHaveMethod } from './source-text';

const REFUSED: EnhancerKind[] = ['guard', 'interceptor', 'pipe'];

export function findRefusedClasses(plan: Plan, { problems }: Findings): void {
  for (const binding of plan.bindings()) {
    const { module, token, source, role, kind, global, perRequest } = binding;
    const refuse = (message: string): unknown => problems.push(problemIn(module, [token], 'INVALID_PROVIDER', message));
    const expectMethod = (enhancer: unknown, as: EnhancerKind, place: string): void => {
      const { method } = ENHANCERS[as];
      if (plan.rules.refusesInvalidGlobal && REFUSED.includes(as) && !mayHaveMethod(enhancer, method))
        refuse(
          `${place} is ${nameOf(enhancer)}, which has no ${method}(), so your Nest would not start.\nFix: provide one that has.`,
        );
    };
    const isKnown = kind === 'class' || (kind === 'value' && source != null && !isPromise(source));
    if (global && isKnown && !isScopedGlobal(binding)) expectMethod(source, global.kind, `The global ${global.kind}`);
    if (role !== 'controller') continue;
    const type = source as Type;
    if (readClass(PATH, type) === undefined) {
      refuse(
        `${nameOf(type)} is among the controllers of ${moduleName(module)}, and has no @Controller().\nFix: add it, or move the class to the providers.`,
      );
    }
    // A request-scoped controller gets its enhancers with the first request.
    const handlers = perRequest
      ? []
      : [...methodsOf(type.prototype).values()].filter((it) => read(METHOD, it) !== undefined);
    for (const as of REFUSED)
      for (const enhancer of new Set(handlers.flatMap((handler) => declaredOn(type, handler, as))))
        if (typeof enhancer === 'function') expectMethod(enhancer, as, `One ${as} of ${nameOf(type)}`);
  }
}
