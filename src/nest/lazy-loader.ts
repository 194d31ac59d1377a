import { addModule, linkLate } from '../graph/extend';
import { builtinFor } from '../graph/lookup';
import { bindingsOf } from '../graph/plan';
import { ignore, run } from '../graph/steps';
import type { Handover } from './handover';

/** Nest's `LazyModuleLoader` would scan and build by itself, past every override and mock. This one extends the plan. */
export function lazyModuleLoader(handover: Handover, prototype: object): object {
  const { engine } = handover;
  const { plan, instances } = engine;
  let scanning: Promise<unknown> = Promise.resolve();

  async function load(loader: () => unknown): Promise<unknown> {
    const definition = await loader();
    const scanned = scanning.then(() => run(addModule(plan, definition)));
    scanning = scanned.catch(ignore);
    const { module, modules, bindings } = await scanned;
    try {
      await run(instances.build(bindings));
      // A module that another call has scanned may still be under construction.
      await run(instances.build(bindingsOf([module]).filter(({ status }) => status === 'linked')));
    } catch (error) {
      plan.removeModules(modules);
      throw error;
    }
    const mirror = handover.mirror('LazyModuleLoader');
    const reference = engine.resolver.singleton(linkLate(builtinFor(module, mirror.core.ModuleRef)!));
    mirror.update();
    return reference;
  }
  return Object.assign(Object.create(prototype) as object, { load });
}
