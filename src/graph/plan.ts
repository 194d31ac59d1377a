import { isBlueprint } from '../metadata/blueprint';
import { readClass } from '../metadata/classes';
import type { Problem, ProblemCode, Warning } from '../metadata/errors';
import { GLOBAL } from '../metadata/keys';
import type { DynamicModule, Type } from '../metadata/types';
import { isObject, labelOf, pushTo } from '../metadata/values';
import type { Arrangement } from './arrange';
import { ModuleRegistry } from './registry';
import type { Binding, Builtin, ModuleNode, Settings } from './model';
import { Visibility } from './visibility';

class InternalCoreModule {}

const SEARCHES_BEFORE_INDEX = 24;

/**
 * A linked module graph. It can grow, by a lazily loaded module or a builtin that is asked for late,
 * but a binding never changes once it is linked.
 */
export class Plan {
  /** Holds what no module declares: builtins, mocks, and overrides that supply a missing token. */
  readonly core: ModuleNode = createModule(this, InternalCoreModule, undefined, undefined);
  /** In Nest's order, which decides `get` between equal tokens and orders hooks and global enhancers. */
  modules: ModuleNode[] = [this.core];
  /** In the order that they are searched. */
  globals: ModuleNode[] = [];
  readonly registry: ModuleRegistry;
  readonly globalEnhancers: Binding[] = [];
  readonly warnings: Warning[] = [];
  /** The double for each token that was asked for, `undefined` where the mocker declined. */
  readonly mocks = new Map<unknown, unknown>();
  /** What the global modules behind a mocked module would have offered everywhere. */
  readonly mockedGlobals = new Map<unknown, (token: unknown) => unknown>();
  /** Gathered by the change under way, and thrown together at its end. */
  problems: Problem[] = [];
  /** Providers for the root module, each added only if no module of this plan declares its token. */
  rootProviders: readonly unknown[] = [];
  size = 0;
  #visibility: Visibility | undefined;
  #searches = 0;
  #byToken: Map<unknown, Binding[]> | undefined;

  constructor(
    readonly settings: Settings,
    readonly builtin: (token: unknown, module: ModuleNode) => Builtin | undefined,
    readonly parent?: Plan,
  ) {
    this.registry = new ModuleRegistry(settings.mergesEqualModules, parent?.registry);
    this.core.global = true;
  }

  get root(): ModuleNode {
    return this.modules[1] ?? this.core;
  }

  get visibility(): Visibility {
    return (this.#visibility ??= new Visibility(this.modules, this.globals));
  }

  bindings(): Binding[] {
    return bindingsOf(this.modules);
  }

  /** Every binding of a token, visible or not, in module order. */
  declared(token: unknown): readonly Binding[] {
    // Most specs fetch a few tokens, which is not worth an index.
    if (!this.#byToken && this.#searches++ < SEARCHES_BEFORE_INDEX) {
      const found: Binding[] = [];
      for (const { providers, enhancers, controllers } of this.modules) {
        for (const binding of [providers.get(token), enhancers.get(token), controllers.get(token)])
          if (binding) found.push(binding);
      }
      return found;
    }
    if (!this.#byToken) {
      this.#byToken = new Map();
      for (const binding of this.bindings()) pushTo(this.#byToken, binding.token, binding);
    }
    return this.#byToken.get(token) ?? [];
  }

  /** Adds a provider to a module that is already in the plan. */
  add(binding: Binding): Binding {
    binding.module.providers.set(binding.token, binding);
    if (this.#byToken) this.#byToken.set(binding.token, [binding, ...this.declared(binding.token)]);
    return binding;
  }

  addModules({ modules, globals }: Arrangement): void {
    this.modules = this.modules.concat(modules);
    this.globals = this.globals.concat(globals);
    this.modulesChanged();
  }

  /** Takes back modules that failed to link or to build. */
  removeModules(modules: readonly ModuleNode[]): void {
    const removed = new Set(modules);
    this.modules = this.modules.filter((module) => !removed.has(module));
    this.globals = this.globals.filter((module) => !removed.has(module));
    this.registry.remove(removed);
    this.modulesChanged();
  }

  modulesChanged(): void {
    this.#visibility = this.#byToken = undefined;
  }

  report(code: ProblemCode, module: ModuleNode | undefined, tail: readonly unknown[], message: string): void {
    this.problems.push({ code, message, path: pathTo(module, tail) });
  }
}

export function createModule(
  plan: Plan,
  type: Type<object>,
  dynamic: DynamicModule | undefined,
  importer: ModuleNode | undefined,
): ModuleNode {
  return {
    plan,
    type,
    dynamic,
    blueprint: isBlueprint(dynamic) ? dynamic : undefined,
    importer,
    imports: [],
    reExports: [],
    exports: new Set(),
    providers: new Map(),
    enhancers: new Map(),
    controllers: new Map(),
    global: isGlobal(dynamic ?? type),
    mocked: false,
    distance: 0,
  };
}

export function classOfModule(definition: unknown): unknown {
  return isObject(definition) ? definition.module : definition;
}

export function isGlobal(definition: Type<object> | DynamicModule): boolean {
  if (typeof definition === 'function') return Boolean(readClass(GLOBAL, definition));
  return Boolean(definition.global) || isGlobal(definition.module);
}

export function moduleName(module: ModuleNode): string {
  return labelOf(module.type);
}

export function bindingsOf(modules: readonly ModuleNode[]): Binding[] {
  const all: Binding[] = [];
  for (const { providers, enhancers, controllers } of modules) {
    for (const binding of providers.values()) all.push(binding);
    if (enhancers.size > 0) for (const binding of enhancers.values()) all.push(binding);
    if (controllers.size > 0) for (const binding of controllers.values()) all.push(binding);
  }
  return all;
}

/** The tokens that a module declares as providers. Lazy, as a message shows only the first few. */
export function* providedBy({ providers }: ModuleNode): Generator<unknown> {
  for (const { token, role } of providers.values()) if (role === 'provider') yield token;
}

const IMPORTERS_SHOWN = 16;

/** The chain of imports down to `module`, then `tail`. Only its end is kept when it is very long. */
export function pathTo(module: ModuleNode | undefined, tail: readonly unknown[]): string[] {
  const path: string[] = [];
  let current = module;
  for (; current && path.length < IMPORTERS_SHOWN; current = current.importer) path.unshift(moduleName(current));
  return [...(current ? ['…'] : []), ...path, ...tail.map(labelOf)];
}
