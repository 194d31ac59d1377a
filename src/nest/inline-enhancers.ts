import type { Engine } from '../container/engine';
import { overrideOfInstance } from '../container/instance-overrides';
import { isSingleton } from '../graph/binding';
import type { Fields } from '../metadata/predicates';
import { internal } from './core';
import type { ContextCreator } from './internals';
import type { Mirror } from './mirror';

type Substitute = (entry: unknown, moduleKey: string | undefined) => unknown;

const SUBSTITUTE = Symbol.for('nestbox.substitute');
const CREATORS = [
  'GuardsContextCreator',
  'InterceptorsContextCreator',
  'PipesContextCreator',
  'BaseExceptionFilterContext',
] as const;

/**
 * Applies overrides to enhancers given as instances. Nest reads those straight from the user's metadata,
 * in classes that every transport builds for itself, so the one place to step in is their prototypes.
 * What is added there acts only for a container that carries a substitute, so nothing reaches another test.
 */
export function substituteInlineEnhancers(engine: Engine, mirror: Mirror): void {
  for (const name of CREATORS) intercept(internal(name).prototype as ContextCreator & Fields);
  const substitute: Substitute = (entry, moduleKey) => {
    if (typeof entry === 'function') return entry;
    const binding = overrideOfInstance(engine, mirror.nodes.get(moduleKey) ?? engine.plan.root, entry);
    // Given the class, Nest finds the scoped instance among the module's injectables.
    return binding ? (isSingleton(binding) ? engine.instances.cellFor(binding).value : binding.token) : entry;
  };
  Object.assign(mirror.container, { [SUBSTITUTE]: substitute });
}

function intercept(prototype: ContextCreator & Fields): void {
  if (Object.hasOwn(prototype, SUBSTITUTE)) return;
  prototype[SUBSTITUTE] = true;
  const original = prototype.createConcreteContext;
  prototype.createConcreteContext = function (entries, ...rest): unknown {
    const substitute = this.container?.[SUBSTITUTE] as Substitute | undefined;
    const used =
      substitute && Array.isArray(entries) ? entries.map((entry) => substitute(entry, this.moduleContext)) : entries;
    return original.call(this, used, ...rest);
  };
}
