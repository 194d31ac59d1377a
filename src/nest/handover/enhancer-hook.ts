// Nest reads enhancers straight from the user's metadata, in classes that every transport builds for itself. So the one
// place to step in is their prototypes. What is added there acts only for a container that carries one of these keys.
import type { Engine } from '../../container/engine';
import { overrideOfInstance } from '../../container/lookup/instance-overrides';
import { isSingleton } from '../../graph/plan/binding';
import { PATCH_OF } from '../../host/patch-of';
import type { EnhancerKind } from '../../metadata/read/enhancers';
import type { Fields } from '../../host/predicates';
import { internal } from '../installed/load-core';
import type { ContextCreator } from '../installed/internals';
import type { Mirror } from './mirror';
import { checkVerdict } from '../../pipeline/verdict';
import type { Methods } from '../../host/patching';
import { rxjs } from '../installed/load-rxjs';

type Substitute = (entry: unknown, moduleKey: string | undefined) => unknown;

type CheckVerdict = (guard: unknown, verdict: unknown) => unknown;

/** Replaces the enhancer that Nest `made` from a decorator's `entry`. For a filter, `made` is a record with `func`. */
export type Tracer = (kind: EnhancerKind, made: Fields, instance: unknown, entry: unknown) => unknown;

const SUBSTITUTE = Symbol.for('nestbox.substitute');
const VERDICT = Symbol.for('nestbox.verdict');
const TRACER = Symbol.for('nestbox.tracer');
const CREATORS = [
  ['GuardsContextCreator', 'guard'],
  ['InterceptorsContextCreator', 'interceptor'],
  ['PipesContextCreator', 'pipe'],
  ['BaseExceptionFilterContext', 'filter'],
] as const;

/** Applies overrides to enhancers that are given as instances. */
export function substituteInstances(engine: Engine, mirror: Mirror): void {
  const substitute: Substitute = (entry, moduleKey) => {
    if (typeof entry === 'function') return entry;
    const binding = overrideOfInstance(engine, mirror.nodes.get(moduleKey) ?? engine.plan.root, entry);
    // Given the class, Nest finds the scoped instance among the module's injectables.
    return binding ? (isSingleton(binding) ? engine.instances.cellFor(binding).value : binding.token) : entry;
  };
  installHook();
  Object.assign(mirror.container, { [SUBSTITUTE]: substitute });
}

/** Keeps a double that a guard returns from deciding a request, on any transport. */
export function checkVerdicts(engine: Engine, mirror: Mirror): void {
  const check: CheckVerdict = (guard, verdict) => checkVerdict(engine, rxjs, guard, verdict);
  installHook();
  Object.assign(mirror.container, { [VERDICT]: check });
}

/** A view of a container, whose enhancers pass through `tracer`. */
export function traced<T extends object>(container: T, tracer: Tracer): T {
  installHook();
  return Object.create(container, { [TRACER]: { value: tracer } }) as T;
}

function installHook(): void {
  for (const [name, kind] of CREATORS) {
    const prototype = internal(name).prototype as ContextCreator & Fields;
    if (Object.hasOwn(prototype, SUBSTITUTE)) return;
    prototype[SUBSTITUTE] = true;
    const original = prototype.createConcreteContext;
    prototype.createConcreteContext = function (entries, ...rest): Fields[] {
      const substitute = this.container?.[SUBSTITUTE] as Substitute | undefined;
      const tracer = this.container?.[TRACER] as Tracer | undefined;
      const check = kind === 'guard' ? (this.container?.[VERDICT] as CheckVerdict | undefined) : undefined;
      if (!(substitute ?? tracer ?? check) || !Array.isArray(entries)) return original.call(this, entries, ...rest);
      return entries.flatMap((entry: unknown) => {
        const used = substitute ? substitute(entry, this.moduleContext) : entry;
        return original.call(this, [used], ...rest).map((made) => {
          const instance = this.getFilterInstance?.(used, ...rest) ?? made;
          const inner = tracer ? (tracer(kind, made, instance, entry) as Fields) : made;
          return check
            ? { canActivate: (context: unknown) => check(made, (inner as Methods).canActivate!(context)) }
            : inner;
        });
      });
    };
    Object.assign(prototype.createConcreteContext, { [PATCH_OF]: original });
  }
}
