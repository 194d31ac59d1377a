import type { Binding } from './plan/binding';
import { checkGraph } from './check/check';
import type { Entry } from './plan/declare';
import { linkAlone } from './link/link';
import type { ModuleNode } from './plan/module';
import type { Plan } from './plan/plan';

/** A container's plan. It is swapped for a larger one when something is needed that `compile()` could not know of. */
export class PlanHolder {
  constructor(public plan: Plan) {}

  /** Declares, links and checks something that no module lists, such as the class of `ModuleRef.create`. */
  bind(entry: Entry): Binding {
    return this.#link(entry, false);
  }

  /** Like `bind`, and the result stays a provider of its module. */
  add(entry: Entry): Binding {
    return this.#link(entry, true);
  }

  /** The builtin that `module` would inject for a token, if the token names one. */
  builtin(module: ModuleNode, token: unknown): Binding | undefined {
    const { plan } = this;
    const entry = plan.builtinEntry(module, token);
    return entry && (plan.bindingOf(plan.builtin(module, token)) ?? this.add(entry));
  }

  /** What `module` would inject for a token, without mocking anything. */
  visible(module: ModuleNode, token: unknown): Binding | undefined {
    const { plan } = this;
    const nearby = plan.nearby(module, token);
    return nearby
      ? plan.bindingOf(nearby)
      : (this.builtin(module, token) ?? plan.bindingOf(plan.ambient(module, token)));
  }

  #link(entry: Entry, isKept: boolean): Binding {
    const linked = linkAlone(this.plan, entry, isKept);
    this.plan = checkGraph(linked).plan;
    return linked.bindings[0]!;
  }
}
