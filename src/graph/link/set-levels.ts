import { type Binding, type BindingDraft, takesEarly } from '../plan/binding';

type Edges = (binding: BindingDraft) => readonly (BindingDraft | undefined)[];

export const UNSEEN = -1;
const OPEN = -2;

/** Sets each binding's level and cycle. Returns the cycles that are errors, as no `forwardRef` breaks them. */
export function setLevels(bindings: readonly BindingDraft[]): Binding[][] {
  let isCyclic = false;
  levelDepthFirst(
    bindings,
    ({ targets }) => targets,
    () => (isCyclic = true),
  );
  if (!isCyclic) return [];
  markCycles(bindings);
  for (const binding of bindings) binding.level = UNSEEN;
  // From outside, a cycle is one unit: all of it is built before any of it is handed over.
  const edges: Edges = (binding) =>
    binding.targets.flatMap((target, index): ReturnType<Edges> => {
      if (takesEarly(binding, index)) return [];
      return target?.cycle && target.cycle !== binding.cycle ? (target.cycle as BindingDraft[]) : [target];
    });
  const unopened = new Map<unknown, Binding[]>();
  levelDepthFirst(bindings, edges, (target, path) => {
    const key = target.cycle ?? target;
    if (!unopened.has(key)) unopened.set(key, path());
  });
  return [...unopened.values()];
}

/** Depth first. @param onCycle Gets a binding that was met again, and the way from it back to itself. */
function levelDepthFirst(
  bindings: readonly BindingDraft[],
  edges: Edges,
  onCycle: (target: Binding, path: () => Binding[]) => void,
): void {
  const stack: { binding: BindingDraft; targets: ReturnType<Edges>; next: number }[] = [];
  const enter = (binding: BindingDraft): void => {
    const targets = edges(binding);
    binding.level = OPEN;
    setLevel(binding, targets, false);
    if (binding.level === OPEN) stack.push({ binding, targets, next: 0 });
  };
  const pathFrom = (target: Binding): Binding[] =>
    stack.slice(stack.findLastIndex(({ binding }) => binding === target)).map(({ binding }) => binding);
  bindings.forEach((root) => {
    if (root.level === UNSEEN) enter(root);
    while (stack.length > 0) {
      const top = stack[stack.length - 1]!;
      const { binding, targets } = top;
      if (top.next < targets.length) {
        const target = targets[top.next++];
        if (target?.level === UNSEEN) enter(target);
        else if (target?.level === OPEN) onCycle(target, () => pathFrom(target));
        continue;
      }
      setLevel(binding, targets, true);
      stack.pop();
    }
  });
}

/** Does nothing if a dependency has no level yet. Once all were visited, such a one closes a cycle and is skipped. */
function setLevel(binding: BindingDraft, targets: ReturnType<Edges>, allWereVisited: boolean): void {
  let below = 0;
  for (let index = 0; index < targets.length; index++) {
    const level = targets[index]?.level ?? 0;
    if (level < 0 && !allWereVisited) return;
    if (level > below) below = level;
  }
  binding.level = binding.kind === 'class' || binding.kind === 'factory' ? below + 1 : below;
}

/** Finds the strongly connected components with Kosaraju's two passes. */
function markCycles(bindings: readonly BindingDraft[]): void {
  const consumers = new Map<BindingDraft | undefined, BindingDraft[]>(bindings.map((binding) => [binding, []]));
  for (const binding of bindings) for (const target of binding.targets) consumers.get(target)?.push(binding);

  const finished: BindingDraft[] = [];
  const unassigned = new Set<BindingDraft>();
  const stack = bindings.map((binding): [BindingDraft, boolean] => [binding, false]);
  for (let top = stack.pop(); top; top = stack.pop()) {
    const [binding, leaving] = top;
    if (leaving) finished.push(binding);
    else if (!unassigned.has(binding)) {
      unassigned.add(binding);
      stack.push([binding, true]);
      for (const target of binding.targets) if (target && consumers.has(target)) stack.push([target, false]);
    }
  }

  for (const first of finished.reverse()) {
    if (!unassigned.has(first)) continue;
    const reached = new Set([first]);
    for (const member of reached) {
      unassigned.delete(member);
      for (const consumer of consumers.get(member) ?? []) if (unassigned.has(consumer)) reached.add(consumer);
    }
    const members = [...reached];
    if (members.length > 1) for (const member of members) member.cycle = members;
  }
}
