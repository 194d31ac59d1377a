import { graphError } from '../metadata/errors';
import { declare } from './declare';
import { link } from './link';
import type { Binding, ModuleNode } from './model';
import { linkOnly } from './only';
import { order } from './order';
import { type Plan, bindingsOf } from './plan';
import { scan } from './scan';
import { behindAlias, bubbleScopes } from './scopes';
import type { Steps } from './steps';

/** What one call added to a plan. */
interface Extension {
  readonly module: ModuleNode;
  readonly modules: readonly ModuleNode[];
  /** Lowest level first, and within a level as declared. */
  readonly bindings: readonly Binding[];
}

/** Scan, replace, link. Adds a module and what it imports, or throws all that is wrong with them. */
export function* addModule(plan: Plan, definition: unknown): Steps<Extension> {
  const known = plan.modules.length;
  const isRoot = known === 1;
  const module = yield* scan(plan, definition, !isRoot);
  const modules = plan.modules.slice(known);
  declare(plan, modules);
  const only = isRoot ? plan.settings.only : undefined;
  const linked = only ? linkOnly(plan, only) : link(plan, bindingsOf(modules));
  try {
    const bindings = settle(plan, linked);
    return { module: module!, modules, bindings };
  } catch (error) {
    plan.removeModules(modules);
    throw error;
  }
}

/** Links a binding that was made after its module was, such as a builtin or the class of `ModuleRef.create`. */
export function linkLate(binding: Binding): Binding {
  const { plan } = binding.module;
  if (binding.status === 'new') settle(plan, link(plan, [binding]));
  return binding;
}

function settle(plan: Plan, linked: Binding[]): Binding[] {
  order(plan, linked);
  bubbleScopes(linked);
  const { problems } = plan;
  if (problems.length > 0) {
    plan.problems = [];
    throw graphError(plan.settings.subject, problems);
  }
  const levels: Binding[][] = [];
  for (const binding of linked) (levels[binding.level] ??= []).push(binding);
  const sorted: Binding[] = [];
  for (const level of levels) {
    for (const binding of level ?? []) {
      // Each consumer of an alias of a transient provider gets an instance of its own.
      const { targets } = binding;
      for (let index = 0; index < targets.length; index++) {
        const target = targets[index];
        if (target?.kind === 'alias') targets[index] = shorten(target);
      }
      sorted.push(binding);
    }
  }
  return sorted;
}

/** Points every alias of a chain at its end, so that no chain is followed twice. */
function shorten(alias: Binding): Binding {
  const end = behindAlias(alias);
  for (let current = alias; current !== end;) {
    const next = current.targets[0]!;
    current.targets[0] = end;
    current = next;
  }
  return end;
}
