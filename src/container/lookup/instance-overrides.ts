import type { Binding } from '../../graph/plan/binding';
import type { ModuleNode } from '../../graph/plan/module';
import type { Override } from '../../graph/plan/overrides';
import { getOrMake } from '../../host/get-or-make';
import { ENHANCERS } from '../../metadata/read/enhancers';
import { NestboxError } from '../../errors/errors';
import { nameOf } from '../../errors/names';
import type { Engine } from '../engine';

const made = new WeakMap<Engine, Map<unknown, Binding>>();

/**
 * The binding that takes the place of an enhancer given as an instance, if an override names it. Linking
 * made one for each instance in a decorator. One that a factory or `useGlobal…` brings is bound here.
 */
export function overrideOfInstance(engine: Engine, module: ModuleNode, instance: unknown): Binding | undefined {
  const override = engine.plan.settings.overrides.enhancer(instance);
  if (!override) return undefined;
  const declared = engine.plan.bindingOf(
    engine.plan.catalog.membersOf(module).enhancers.get(override.recipe ? override.token : instance),
  );
  return declared ?? bindLate(engine, module, override, instance);
}

/** The double of an enhancer that only an application adds. */
export function lateDouble(engine: Engine, token: unknown): Binding | undefined {
  const override = engine.plan.settings.overrides.all.findLast(
    (it): it is Override => it.target in ENHANCERS && it.token === token,
  );
  if (override?.recipe) return bindLate(engine, engine.plan.root, override, undefined);
  return [...(made.get(engine)?.values() ?? [])].findLast((binding) => binding.token === token);
}

function bindLate(engine: Engine, module: ModuleNode, override: Override, instance: unknown): Binding {
  const late = getOrMake(made, engine, () => new Map());
  const binding = getOrMake(late, override.recipe ? override : instance, () =>
    engine.bind({ module, token: override.token, role: 'enhancer', original: { useValue: instance }, override }),
  );
  engine.resolver.singleton(binding);
  if (engine.instances.cellFor(binding).state === 'ready') return binding;
  const reason =
    `The override of ${nameOf(override.token)} is asynchronous, and the instance that it replaces was not known ` +
    'when the module was compiled.';
  const fix = 'await the replacement in the spec and pass it to useValue().';
  throw new NestboxError('ASYNC_PROVIDER', reason, { fix });
}
