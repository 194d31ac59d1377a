import { labelOf, nameOf } from '../metadata/values';
import type { Binding } from './model';
import type { Plan } from './plan';

type Edges = (binding: Binding) => readonly (Binding | undefined)[];

const UNSEEN = -1;
const OPEN = -2;

/**
 * Whether `consumer` takes its dependency before that is built. Within a cycle that is any class that
 * itself uses `forwardRef`, as in Nest, and any class that a factory names with one.
 */
export function takesEarly(consumer: Binding, index: number): boolean {
  const target = consumer.targets[index];
  if (!consumer.cycle || target?.cycle !== consumer.cycle || target === consumer || target.kind !== 'class')
    return false;
  return (
    target.needs.some(({ forward }) => forward) ||
    (consumer.kind !== 'class' && consumer.needs[index]?.forward === true)
  );
}

/** Sets each binding's level, and reports the cycles that no `forwardRef` opens. */
export function order(plan: Plan, bindings: readonly Binding[]): void {
  let cyclic = false;
  setLevels(
    bindings,
    ({ targets }) => targets,
    () => (cyclic = true),
  );
  if (!cyclic) return;

  markCycles(bindings);
  for (const binding of bindings) binding.level = UNSEEN;
  // From outside, a cycle is one unit: all of it is built before any of it is handed over.
  const edges: Edges = (binding) =>
    binding.targets.flatMap((target, index): ReturnType<Edges> => {
      if (takesEarly(binding, index)) return [];
      return target?.cycle && target.cycle !== binding.cycle ? target.cycle : [target];
    });
  const reported = new Set<unknown>();
  setLevels(bindings, edges, (target, stack) => {
    if (reported.has(target.cycle ?? target)) return;
    reported.add(target.cycle ?? target);
    reportCycle(plan, stack.slice(stack.lastIndexOf(target)));
  });
}

function setLevels(
  bindings: readonly Binding[],
  edges: Edges,
  onCycle: (target: Binding, stack: Binding[]) => void,
): void {
  const stack: Binding[] = [];
  const lists: ReturnType<Edges>[] = [];
  const positions: number[] = [];
  for (const root of bindings) {
    if (root.level !== UNSEEN) continue;
    let binding = root;
    let list = edges(root);
    let position = 0;
    root.level = OPEN;
    for (;;) {
      if (position < list.length) {
        const target = list[position++];
        if (target?.level === UNSEEN) {
          stack.push(binding);
          lists.push(list);
          positions.push(position);
          binding = target;
          list = edges(target);
          position = 0;
          target.level = OPEN;
        } else if (target?.level === OPEN) {
          stack.push(binding);
          onCycle(target, stack);
          stack.pop();
        }
        continue;
      }
      let below = 0;
      for (const target of list) if (target && target.level > below) below = target.level;
      binding.level = binding.kind === 'class' || binding.kind === 'factory' ? below + 1 : below;
      if (stack.length === 0) break;
      binding = stack.pop()!;
      list = lists.pop()!;
      position = positions.pop()!;
    }
  }
}

/** Finds the strongly connected components with Kosaraju's two passes. */
function markCycles(bindings: readonly Binding[]): void {
  const consumers = new Map<Binding | undefined, Binding[]>(bindings.map((binding) => [binding, []]));
  for (const binding of bindings) for (const target of binding.targets) consumers.get(target)?.push(binding);

  const finished: Binding[] = [];
  const unassigned = new Set<Binding>();
  const stack = bindings.map((binding): [Binding, boolean] => [binding, false]);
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
    if (!unassigned.delete(first)) continue;
    const members = [first];
    for (const member of members) {
      for (const consumer of consumers.get(member) ?? []) if (unassigned.delete(consumer)) members.push(consumer);
    }
    if (members.length > 1) for (const member of members) member.cycle = members;
  }
}

const STEPS_SHOWN = 40;

function reportCycle(plan: Plan, members: Binding[]): void {
  const first = members[0]!;
  const tokens = [...members, first].map(({ token }) => token);
  const names = tokens.map(nameOf);
  if (names.length > STEPS_SHOWN) names.splice(STEPS_SHOWN - 2, names.length - STEPS_SHOWN + 1, '…');
  const fix =
    members.length === 1
      ? first.origin === 'real'
        ? 'give the provider that it builds on another token'
        : 'an override replaces the original; to build on the original, use .wrap(real => …)'
      : members.some(({ kind }) => kind === 'class')
        ? 'break the cycle, or inject both ways with @Inject(forwardRef(() => TheClass))'
        : 'break the cycle; forwardRef cannot open one that has no class in it';
  plan.problems.push({
    code: 'CIRCULAR_DEPENDENCY',
    message: `${nameOf(first.token)} depends on itself: ${names.join(' → ')}.\nFix: ${fix}.`,
    path: tokens.map(labelOf),
  });
}
