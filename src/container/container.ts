import { type ModuleNode, rootModule } from '../graph/plan/module';
import { letPromisesSettle, run } from '../graph/steps';
import { MODULE_FIELDS, checkFields } from '../metadata/decorators/decorators';
import type { LookupOptions } from '../metadata/tokens';
import type { ContextId, InjectionToken, ModuleDefinition, ModuleMetadata } from '../metadata/types';
import { isObject, isPromise } from '../host/predicates';
import { isForwardRef } from '../metadata/read/forward-ref';
import type { Engine } from './engine';
import { findModule, findWithin } from './lookup/find';
import { Loading } from './loading';
import { newContext } from './lookup/resolver';
import type { Loose } from '../host/loose';

/** How other entry points, which have their own copy of this class, reach a container's engine. */
export const ENGINE = Symbol.for('nestbox.engine');

/** A context id, or a request to make a new context for. */
export type ResolveContext = ContextId | { request: unknown };

declare global {
  interface SymbolConstructor {
    readonly asyncDispose: unique symbol;
  }
}

/** The built providers of a module graph. */
export class Container {
  // Truly private, or a failed assertion on a container would print the whole graph.
  readonly #engine: Engine;
  readonly #selected: ModuleNode;

  /** @internal */
  constructor(engine: Engine, selected: ModuleNode = engine.plan.root) {
    this.#engine = engine;
    this.#selected = selected;
  }

  /** @internal */
  get [ENGINE](): Engine {
    return this.#engine;
  }

  /** The instance of a singleton provider, controller or enhancer, from whichever module has it. */
  get<T = Loose, R = T>(token: InjectionToken<T>): R;
  get<T = Loose, R = T>(token: InjectionToken<T>, options: { strict?: boolean; each?: false }): R;
  get<T = Loose, R = T>(token: InjectionToken<T>, options: { strict?: boolean; each: true }): R[];
  get<T = Loose, R = T>(token: InjectionToken<T>, options?: LookupOptions): R | R[];
  get(token: unknown, options?: LookupOptions): unknown {
    return this.#engine.resolver.get(this.#selected, token, options ?? {});
  }

  /** What `module` could inject for `token`. Otherwise throws, saying which boundary is in the way. */
  getWithin<T = Loose>(module: ModuleDefinition, token: InjectionToken<T>): T {
    const engine = this.#engine;
    return engine.resolver.singleton(findWithin(engine, findModule(engine.plan, module), token)) as T;
  }

  /** The instance of a provider of any scope. One context id gives the same instances every time. */
  resolve<T = Loose, R = T>(token: InjectionToken<T>, context?: ResolveContext): Promise<R>;
  resolve<T = Loose, R = T>(
    token: InjectionToken<T>,
    context?: ResolveContext,
    options?: { strict?: boolean; each?: false },
  ): Promise<R>;
  resolve<T = Loose, R = T>(
    token: InjectionToken<T>,
    context?: ResolveContext,
    options?: { strict?: boolean; each: true },
  ): Promise<R[]>;
  resolve<T = Loose, R = T>(
    token: InjectionToken<T>,
    context?: ResolveContext,
    options?: LookupOptions,
  ): Promise<R | R[]>;
  resolve(token: unknown, context?: ResolveContext, options?: LookupOptions): Promise<unknown> {
    const engine = this.#engine;
    let id = context as ContextId | undefined;
    if (isObject(context) && 'request' in context && !('id' in context)) {
      id = newContext();
      engine.resolver.registerRequest(context.request, id);
    }
    return engine.resolver.resolve(this.#selected, token, id, options ?? {});
  }

  /** An initialised container whose providers see this one's and may shadow them. It is closed with this one. */
  async createChild(module: ModuleMetadata | ModuleDefinition): Promise<Container> {
    const parent = this.#engine;
    const definition = asModule('createChild()', 'ChildModule', module);
    return new Container(await new Loading(parent.childPlan('the child container'), parent).open(definition));
  }

  /** Runs the closing hooks, once. If some throw, the others still run and it then rejects. */
  async close(signal?: string): Promise<void> {
    await run(this.#engine.close(signal));
    await letPromisesSettle();
  }

  /** Lets `await using` close it. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

export function asModule(call: string, name: string, module: unknown): unknown {
  if (!isObject(module) || 'module' in module || isPromise(module) || isForwardRef(module)) return module;
  checkFields(call, module, MODULE_FIELDS);
  return rootModule(name, module);
}
