import type { Binding, Role } from '../../graph/plan/binding';
import type { ModuleNode } from '../../graph/plan/module';
import { distances } from '../../graph/scan/module-order';
import type { Plan } from '../../graph/plan/plan';
import { type Steps, letPromisesSettle } from '../../graph/steps';
import { type Hook, isStopHook } from '../../metadata/hooks';
import { pushTo } from '../../host/push-to';

/** An instance that may have hooks. */
export interface Member {
  readonly binding: Pick<Binding, 'token' | 'module' | 'kind' | 'level' | 'scope'> & { role: Role | 'middleware' };
  readonly value: unknown;
  /** What `value` wraps. It gets the hooks that the wrapper lacks. */
  readonly real?: unknown;
}

/** One hook, and the members that have it. */
export interface Phase {
  readonly hook: Hook;
  readonly members: readonly Member[];
  /** Whether promises are to settle between one hook and the next that waits for it. */
  readonly pauses: boolean;
  /** Calls the hook of one member. Only that of a starting hook can reject. */
  readonly call: (member: Member) => Promise<unknown> | undefined;
}

/** Goes through the members of a phase, and decides which wait for which. */
export type HookOrder = (plan: Plan, phase: Phase) => Steps;

const ROLE_ORDER = { controller: 0, enhancer: 1, middleware: 1, provider: 2, builtin: 2, module: 3 };
const LAST = Number.MAX_SAFE_INTEGER;

/**
 * The order of the newest Nest: module by module, global and deep ones first; in a module level by level; and the
 * module's class last. Closing reverses the first two.
 */
export function* defaultHookOrder(plan: Plan, { hook, members, call, pauses }: Phase): Steps {
  const isStopping = isStopHook(hook);
  const byModule = new Map<ModuleNode, Member[]>(plan.modules.map((module) => [module, []]));
  for (const member of asDeclared(plan, members)) pushTo(byModule, member.binding.module, member);
  const distance = distances(plan.modules);
  const depth = (module: ModuleNode): number => (module.global ? LAST : (distance.get(module) ?? 0));
  const modules = [...byModule.keys()].sort((a, b) => depth(b) - depth(a));
  const turn = ({ binding }: Member): number =>
    binding.role === 'module' ? LAST : isStopping ? -binding.level : binding.level;

  for (const module of isStopping ? modules.reverse() : modules) {
    const batches = new Map<number, Member[]>();
    const sorted = byModule
      .get(module)!
      .sort((a, b) => turn(a) - turn(b) || ROLE_ORDER[a.binding.role] - ROLE_ORDER[b.binding.role]);
    for (const member of sorted) pushTo(batches, turn(member), member);
    for (const batch of batches.values()) {
      const waits = batch.flatMap((member) => call(member) ?? []);
      if (waits.length > 0) yield Promise.all(waits);
      if (pauses) yield letPromisesSettle('betweenSteps');
    }
  }
}

export function asDeclared(plan: Plan, members: readonly Member[]): Member[] {
  const places = new Map<unknown, number>(plan.bindings().map((binding, index) => [binding, index]));
  const place = ({ binding }: Member): number => places.get(binding) ?? places.size;
  return members.toSorted((a, b) => place(a) - place(b));
}
