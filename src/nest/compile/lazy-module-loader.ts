import { type Checked, checkGraph } from '../../graph/check/check';
import { link } from '../../graph/link/link';
import type { ModuleNode } from '../../graph/plan/module';
import { replace } from '../../graph/replace';
import { scan } from '../../graph/scan/scan';
import { run } from '../../graph/steps';
import { ignore } from '../../host/ignore';
import type { Handover } from '../handover/handover';

/**
 * Nest's `LazyModuleLoader` would scan and build by itself, past every override and mock. This one extends the plan.
 */
export function lazyModuleLoader(handover: Handover, prototype: object): object {
  const { engine } = handover;
  let lastExtension: Promise<unknown> = Promise.resolve();

  async function extend(definition: unknown): Promise<Checked & { module: ModuleNode }> {
    const scanned = await run(scan(engine.plan, definition));
    // The plan may have gained a builtin while an import was awaited.
    const checked = checkGraph(link(replace({ ...scanned, base: engine.plan })));
    engine.plan = checked.plan;
    return { ...checked, module: scanned.entry! };
  }

  async function load(loader: () => unknown): Promise<unknown> {
    const definition = await loader();
    const extension = lastExtension.then(() => extend(definition));
    lastExtension = extension.catch(ignore);
    const { plan, module, added, levels } = await extension;
    try {
      await run(engine.scheduler.build(levels));
      // A module that another call has added may still be under construction.
      await run(engine.scheduler.build([plan.bindings(plan.catalog.declaredIn([module]))]));
    } catch (error) {
      engine.plan = engine.plan.without(added);
      throw error;
    }
    const mirror = handover.mirror('LazyModuleLoader');
    const reference = engine.resolver.singleton(engine.builtin(module, mirror.core.ModuleRef)!);
    mirror.update();
    await mirror.loadScoped();
    return reference;
  }
  return Object.assign(Object.create(prototype) as object, { load });
}
