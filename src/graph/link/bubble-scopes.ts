import { Scope } from '../../metadata/types';
import { pushTo } from '../../host/push-to';
import type { BindingDraft } from '../plan/binding';

/** Carries request scope, and the lack of durability, from each binding up to its consumers. */
export function bubbleScopes(bindings: readonly BindingDraft[]): void {
  const seeds: BindingDraft[] = [];
  // A binding that was linked earlier may be request-scoped already.
  const note = (source: BindingDraft | undefined): void => {
    if (source?.perRequest || source?.scope === Scope.REQUEST) seeds.push(source);
  };
  bindings.forEach((binding) => {
    if (binding.scope === Scope.REQUEST) {
      binding.perRequest = true;
      binding.neverDurable = !binding.durable;
    }
    binding.targets.forEach(note);
    binding.enhancers.forEach(note);
  });
  if (seeds.length === 0) return;
  const consumers = new Map<BindingDraft | undefined, BindingDraft[]>();
  for (const binding of bindings) {
    if (binding.scope === Scope.REQUEST) continue;
    for (const source of [...binding.targets, ...binding.enhancers]) pushTo(consumers, source, binding);
  }
  for (const flag of ['perRequest', 'neverDurable'] as const) {
    const marked = new Set(seeds.filter((seed) => seed[flag]));
    for (const binding of marked) {
      binding[flag] = true;
      for (const consumer of consumers.get(binding) ?? []) marked.add(consumer);
    }
  }
}
