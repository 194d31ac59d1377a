import { isScopedGlobal } from '../../graph/plan/binding';
import { problemIn } from '../../graph/plan/findings';
import { ENHANCERS } from '../../metadata/read/enhancers';
import { graphError } from '../../errors/errors';
import { nameOf } from '../../errors/names';
import type { Fields } from '../../host/predicates';
import type { Engine } from '../engine';

/** Refuses a global enhancer that lacks its method, if Nest does. That shows only once its factory has run. */
export function checkGlobalEnhancers({ plan, instances, options }: Engine): void {
  if (!plan.rules.refusesInvalidGlobal || options.preview) return;
  const problems = plan.globalEnhancers().flatMap((binding) => {
    const { module, token, global, origin } = binding;
    const { method } = ENHANCERS[global!.kind];
    // An override without the method switches the enhancer off, as it does in a decorator.
    if (origin !== 'real' || global!.kind === 'filter' || isScopedGlobal(binding)) return [];
    const instance = instances.cellFor(binding).value as Fields | null | undefined;
    if (instance == null || typeof instance[method] === 'function') return [];
    const reason = `The global ${global!.kind} is ${nameOf(instance)}, which has no ${method}(), so your Nest would not start.`;
    const fix = 'provide one that has.';
    return problemIn(module, [token], 'INVALID_PROVIDER', reason, fix);
  });
  if (problems.length > 0) throw graphError(plan.settings.subject, problems);
}
