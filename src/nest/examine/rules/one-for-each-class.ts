import type { Binding } from '../../../graph/plan/binding';
import { getOrMake } from '../../../host/get-or-make';

/** The first binding of each class, so that one which several modules provide is reported once. */
export function oneForEachClass(bindings: readonly Binding[]): Binding[] {
  const first = new Map<unknown, Binding>();
  for (const binding of bindings) if (binding.kind === 'class') getOrMake(first, binding.source, () => binding);
  return [...first.values()];
}
