import { Scope } from '../metadata/types';
import { pushTo } from '../metadata/values';
import type { Binding } from './model';

/** Carries request scope, and the lack of durability, from each binding up to its consumers. */
export function bubbleScopes(bindings: readonly Binding[]): void {
  const seeds: Binding[] = [];
  for (const binding of bindings) {
    if (binding.scope === Scope.REQUEST) {
      binding.perRequest = true;
      binding.volatile = !binding.durable;
      seeds.push(binding);
    }
    // A binding that was linked earlier may be request-scoped already.
    for (const target of binding.targets) if (target?.perRequest) seeds.push(target);
    for (const enhancer of binding.enhancers) if (enhancer.perRequest) seeds.push(enhancer);
  }
  if (seeds.length === 0) return;

  const consumers = new Map<Binding | undefined, Binding[]>();
  for (const binding of bindings) {
    if (binding.scope === Scope.REQUEST) continue;
    for (const source of [...binding.targets, ...binding.enhancers]) pushTo(consumers, source, binding);
  }
  for (const flag of ['perRequest', 'volatile'] as const) {
    const marked = new Set(seeds.filter((seed) => seed[flag]));
    for (const binding of marked) {
      binding[flag] = true;
      for (const consumer of consumers.get(binding) ?? []) marked.add(consumer);
    }
  }
}

/** One instance for the whole container. */
export function isSingleton({ perRequest, scope }: Binding): boolean {
  return !perRequest && scope !== Scope.TRANSIENT;
}

/** The provider that an alias stands for. A wrapped alias is a provider in its own right. */
export function behindAlias(binding: Binding): Binding {
  let current = binding;
  while (current.kind === 'alias' && !current.finish && current.targets[0]) current = current.targets[0];
  return current;
}
