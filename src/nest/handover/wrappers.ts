import { type Cell, make, shellOf } from '../../container/construct/cell';
import type { Instances, Peer } from '../../container/construct/instances';
import { type Binding, isSingleton, usesForwardRef } from '../../graph/plan/binding';
import { ignore } from '../../host/ignore';
import { type ContextId, Scope, type Type } from '../../metadata/types';
import { type Fields, isClass } from '../../host/predicates';
import { poseAs } from '../../metadata/read/reflect';
import { internal } from '../installed/load-core';
import type { InstanceHost, NestModule, Wrapper } from '../installed/internals';
import { controllerBehind, controllerForRouter } from './controller-for-router';

/**
 * Nest's `InstanceWrapper` for each binding. Singletons are only ever built by nestbox. A scoped instance
 * is built by whichever side is asked first, and the other side finds it under the same context id.
 */
export class Wrappers implements Peer {
  readonly #wrappers = new Map<Binding, Wrapper>();
  /** What each singleton's wrapper was given. */
  readonly #published = new Map<Binding, unknown>();

  constructor(private readonly instances: Instances) {}

  get(binding: Binding | undefined): Wrapper | undefined {
    return binding && this.#wrappers.get(binding);
  }

  create(binding: Binding, host: NestModule): Wrapper {
    const { token, kind, source, scope, durable } = binding;
    const named = kind === 'class' ? source : token;
    const wrapper = new (internal('InstanceWrapper'))({
      token,
      name: isClass(named) ? named.name : named,
      host,
      scope: kind === 'value' ? scope : scope || undefined,
      durable,
      isAlias: kind === 'alias' && !binding.wrap,

      subtype: binding.global?.kind,
      instance: shellOf(binding) ?? null,
      isResolved: false,
      ...recipeOf(binding),
    });

    // Nest works this out by recursion, and before 11.2 gets it wrong inside a cycle.
    wrapper.isDependencyTreeStatic = (): boolean => !binding.perRequest;

    if (!isSingleton(binding)) this.#share(binding, wrapper);
    this.#wrappers.set(binding, wrapper);
    return wrapper;
  }

  /** Gives a wrapper its resolved dependencies, so that Nest neither looks them up nor misjudges its scope. */
  connect(binding: Binding, wrapper: Wrapper): void {
    const asFactory = isBuiltAsFactory(binding);
    // Nest notices a forwardRef only as it resolves it, and that moment decides which instance a request gets.
    const isForward = !isSingleton(binding) && binding.kind === 'class' && !asFactory && usesForwardRef(binding);
    const isLeftToNest = isForward && binding.scope !== Scope.TRANSIENT;
    if (isForward && !isLeftToNest) Object.assign(wrapper, { forwardRef: true });
    for (const [index, { key }] of isLeftToNest ? [] : binding.needs.entries()) {
      const target = this.get(binding.targets[index]);
      if (!target) continue;
      if (asFactory || typeof key === 'number') wrapper.addCtorMetadata(index, target);
      else wrapper.addPropertiesMetadata(key, target);
    }
    for (const enhancer of binding.enhancers) {
      const target = this.get(enhancer);
      if (target && !(enhancer.global && isSingleton(enhancer))) wrapper.addEnhancerMetadata(target);
    }
    if (!isLeftToNest) wrapper.addCtorMetadata = wrapper.addPropertiesMetadata = ignore;
  }

  /** Hands over an instance that lives as long as the container. */
  publish(cell: Cell): void {
    const { binding, inquirer } = cell;
    const wrapper = this.get(binding);
    const context = internal('STATIC_CONTEXT');
    if (inquirer)
      wrapper?.setInstanceByContextId(context, instanceHostOf(cell), this.get(inquirer.binding)?.id ?? 'unknown');
    // Older routers ask for a transient enhancer without saying for whom, and would miss an override.
    if (!inquirer || (binding.role === 'enhancer' && binding.origin !== 'real'))
      wrapper?.setInstanceByContextId(context, instanceHostOf(cell));
    if (wrapper && isSingleton(binding)) this.#published.set(binding, wrapper.instance);
  }

  replacementOf(binding: Binding): { readonly instance: unknown } | undefined {
    if (!this.#published.has(binding)) return undefined;
    const { instance } = this.get(binding)!;
    return Object.is(instance, this.#published.get(binding)) ? undefined : { instance };
  }

  receive(cell: Cell, context: ContextId): void {
    this.get(cell.binding)?.setInstanceByContextId(context, instanceHostOf(cell));
  }

  adopt(cell: Cell, context: ContextId): void {
    const wrapper = this.get(cell.binding);
    const host = wrapper?.getInstanceByContextId(context, wrapper.id);
    const take = (): void => {
      cell.value = controllerBehind(host?.instance);
      cell.state = 'ready';
    };
    if (host?.isResolved) take();
    else if (host?.isPending && host.donePromise) {
      cell.state = 'pending';
      cell.done = host.donePromise.then((error) => {
        if (!error) return take();
        cell.state = 'new';
        throw error as Error;
      });
    }
  }

  #share(binding: Binding, wrapper: Wrapper): void {
    const ownHost = wrapper.getInstanceByContextId.bind(wrapper);
    wrapper.getInstanceByContextId = (context, inquirerId): InstanceHost => {
      const host = ownHost(context, inquirerId);
      if (this.instances.prepare) onInstance(host, (instance) => this.instances.prepare!(binding, instance));
      // A transient instance is shared only if resolve() asked for it, and not if it was injected.
      if (host.isResolved || host.isPending || (binding.scope === Scope.TRANSIENT && inquirerId !== wrapper.id))
        return host;
      const cell = this.instances.existing(binding, context);
      if (cell?.state === 'ready') Object.assign(host, instanceHostOf(cell));
      else if (cell?.done) {
        host.isPending = true;
        host.donePromise = cell.done.then(
          () => void Object.assign(host, instanceHostOf(cell)),
          (error: unknown) => {
            host.isPending = false;
            return error;
          },
        );
      }
      return host;
    };
  }
}

/** Nest's injector assigns what it has built to the host. */
function onInstance(host: InstanceHost, listener: (instance: unknown) => void): void {
  if (host.isResolved || Object.getOwnPropertyDescriptor(host, 'instance')?.set) return;
  let { instance } = host;
  const set = (built: unknown): void => {
    listener(built);
    instance = built;
  };
  Object.defineProperty(host, 'instance', { get: () => instance, set, enumerable: true, configurable: true });
}

function instanceHostOf({ binding, value, real }: Cell): InstanceHost {
  return {
    instance: controllerForRouter(binding, value, real),
    isResolved: true,
    isPending: false,
    isConstructorCalled: binding.kind !== 'value',
  };
}

/** Nest's injector knows nothing of `wrap`, so what it may have to build gets a factory that applies it. */
function isBuiltAsFactory(binding: Binding): boolean {
  return binding.wrap !== undefined && !isSingleton(binding);
}

/** Libraries read a class's name and metadata from its wrapper's `metatype`, and resolve by it. */
const posed = new WeakMap<object, Type>();

/** The token that a library means, when it may have taken it from a wrapper's `metatype`. */
export function tokenBehind<T>(token: T): T | Type {
  return posed.get(token as object) ?? token;
}

function recipeOf(binding: Binding): Fields {
  const { kind, source, needs, wrap } = binding;
  const inject = needs.map(({ token, optional }) => (optional ? { token, optional } : token));
  if (wrap && isBuiltAsFactory(binding)) {
    const metatype = (...values: unknown[]): unknown => {
      const result = make(binding, values);
      return kind === 'factory'
        ? Promise.resolve(result).then(wrap)
        : controllerForRouter(binding, wrap(result), result);
    };
    if (kind === 'class') posed.set(poseAs(source as Type, metatype), source as Type);
    return { metatype, inject };
  }
  if (kind === 'value' || kind === 'service') return { metatype: null };
  return kind === 'class' ? { metatype: source } : { metatype: source, inject };
}
