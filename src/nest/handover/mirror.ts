import type { Cell } from '../../container/construct/cell';
import type { Engine } from '../../container/engine';
import type { Member } from '../../container/lifecycle/hook-order';
import { type Binding, isSingleton } from '../../graph/plan/binding';
import { type ModuleNode, moduleName } from '../../graph/plan/module';
import type { Methods } from '../../host/patching';
import { Scope } from '../../metadata/types';
import { INQUIRER, REQUEST } from '../../metadata/tokens';
import type { EnhancerKind } from '../../metadata/read/enhancers';
import { internal } from '../installed/load-core';
import type { Config, Core, Internals, NestContainer, NestModule, Wrapper } from '../installed/internals';
import { hierarchyLevels, isInjectable, nestDistances } from './nest-hook-order';
import { nestTokenName } from '../installed/nest-token-name';
import { Wrappers } from './wrappers';
import { indexAsBuilt, indexAsDeclared } from './discovery';

/** A real `NestContainer` that shows a plan and the instances built from it. */
export class Mirror {
  readonly config: Config;
  readonly injector: InstanceType<Internals['Injector']>;
  readonly container: NestContainer;
  readonly nodes = new Map<string | undefined, ModuleNode>();
  /** What `HttpAdapterHost` gives until an application or `invoke` puts an adapter there. */
  earlyAdapter: (() => unknown) | undefined;
  readonly #modules = new Map<ModuleNode, NestModule>();
  readonly #wrappers: Wrappers;
  readonly #unloaded: Binding[] = [];
  #loading: Promise<unknown> | undefined;

  constructor(
    private readonly engine: Engine,
    readonly core: Core,
    options: object,
  ) {
    this.config = new core.ApplicationConfig();
    this.container = new core.NestContainer(this.config, options);
    this.injector = new (internal('Injector'))({
      preview: engine.options.preview !== undefined,
      instanceDecorator: engine.options.decorate,
    });
    this.#wrappers = new Wrappers(engine.instances);

    // `app.select()` computes a module's key from its definition. The registry knows, replacements included.
    const keyOf = (type: unknown, dynamic?: object, original?: unknown): string | undefined => {
      const node = engine.plan.moduleFor(original ?? (dynamic ? { ...dynamic, module: type } : type));
      return node && this.#modules.get(node)?.token;
    };
    this.container.getModuleTokenFactory = (): unknown => ({
      create: keyOf,
      createForStatic: (type: unknown) => keyOf(type),
      createForDynamic: keyOf,
    });
  }

  /** Separate from the constructor, because Nest's own providers ask for the mirror when they are built. */
  open(): void {
    const { engine, core } = this;
    const tokens = [
      core.Reflector,
      'Reflector',
      REQUEST,
      INQUIRER,
      core.ExternalContextCreator,
      core.ModulesContainer,
      core.HttpAdapterHost,
      core.LazyModuleLoader,
      core.SerializedGraph,
    ];
    const builtins = tokens.flatMap((token) => engine.builtin(engine.plan.core, token) ?? []);
    this.update();
    engine.instances.peer = this.#wrappers;
    engine.instances.listeners.push((cell) => this.#publish(cell));
    engine.foreignMembers = (): Member[] => this.#builtByNest();
    this.#watchAdapter();
    for (const binding of builtins.filter(isSingleton)) engine.scheduler.start(engine.instances.cellFor(binding), []);
  }

  /** Adds what the plan has gained. */
  update(): void {
    const { plan, instances } = this.engine;
    const nodes = plan.modules.filter((node) => !this.#modules.has(node));
    const distances = nodes.length > 0 ? nestDistances(plan) : undefined;
    for (const node of nodes) this.#addModule(node, distances!.get(node)!);
    for (const node of nodes) {
      const module = this.#modules.get(node)!;
      for (const imported of node.imports) module.imports.add(this.#modules.get(imported)!);
      for (const token of [...node.exports, ...node.reExports.map(({ type }) => type)]) module.exports.add(token);
      this.container.bindGlobalsToImports(module);
    }

    const bindings = plan.bindings().filter((binding) => !this.#wrappers.get(binding));
    const levels = bindings.length > 0 ? hierarchyLevels(plan) : undefined;
    for (const binding of bindings) this.#addBinding(binding).hierarchyLevel = levels!.get(binding);
    this.#unloaded.push(...bindings.filter((binding) => !isSingleton(binding)));
    const fresh = new Set(bindings);

    // Dependencies first: each new edge makes Nest walk the consumers that it knows of.
    for (const binding of bindings.sort((a, b) => a.level - b.level))
      this.#wrappers.connect(binding, this.#wrappers.get(binding)!);
    for (const cell of instances.lasting) if (fresh.has(cell.binding)) this.#publish(cell);
    internal('invalidateInstanceLinks')?.(this.container.getModules());
  }

  moduleOf(node: ModuleNode): NestModule {
    return this.#modules.get(node)!;
  }

  wrapperOf(binding: Binding): Wrapper | undefined {
    return this.#wrappers.get(binding);
  }

  /**
   * Has Nest's injector make its start-up pass over the scoped providers. Releases differ in which spare
   * transients it builds, and in what it leaves behind for the first request.
   */
  async loadScoped(): Promise<void> {
    const loads = this.#unloaded.splice(0).map((binding) => {
      const method =
        binding.role === 'controller' ? 'loadController' : isInjectable(binding) ? 'loadInjectable' : 'loadProvider';
      return this.injector[method](this.#wrappers.get(binding)!, this.#modules.get(binding.module)!).catch(
        (error: unknown) => {
          // What is missing has been checked, and with overrides and mocks that Nest's lookup does not know.
          if (!(error instanceof internal('UnknownDependenciesException'))) throw error;
        },
      );
    });
    // Another caller's pass may still be under way.
    if (loads.length > 0) this.#loading = Promise.all([this.#loading, ...loads]);
    await this.#loading;
  }

  /** Call once for each config, when everything is built. */
  addGlobalEnhancers(config: Config = this.config): void {
    for (const binding of this.engine.plan.globalEnhancers()) {
      const wrapper = this.#wrappers.get(binding);
      if (!wrapper) continue;
      const kind = binding.global!.kind.replace(/^./, (letter) => letter.toUpperCase());
      if (isInjectable(binding)) config[`addGlobalRequest${kind}`]!(wrapper);
      else if (wrapper.instance != null) config[`addGlobal${kind}`]!(wrapper.instance);
    }
  }

  /** The instances that `addGlobalEnhancers` gives to a config. */
  singletonGlobals(kind: EnhancerKind): unknown[] {
    const bindings = this.engine.plan.globalEnhancers().filter((it) => it.global!.kind === kind && !isInjectable(it));
    return bindings.map((it) => this.#wrappers.get(it)?.instance);
  }

  #addModule(node: ModuleNode, distance: number): void {
    const { container } = this;
    const isCore = node === this.engine.plan.core;
    const type = isCore ? internal('InternalCoreModule') : node.type;
    const module = new (internal('Module'))(type, container);
    module.token = `${moduleName(node)}#${this.#modules.size}`;
    module.isGlobal = node.global;
    module.distance = distance;
    // Stays for a module whose class is not built, as Nest expects every module to have an instance.
    module.providers.get(type)!.instance = {};
    container.getModules().set(module.token, module);
    if (node.dynamic) container.dynamicModulesMetadata.set(module.token, node.dynamic);
    if (node.global) container.addGlobalModule(module);
    if (isCore) container.registerCoreModuleRef(module);
    this.#modules.set(node, module);
    this.nodes.set(module.token, node);
  }

  #addBinding(binding: Binding): Wrapper {
    const { token, role } = binding;
    const module = this.#modules.get(binding.module)!;
    const wrapper = this.#wrappers.create(binding, module);
    if (role === 'controller') {
      module.addController(token);
      module.controllers.set(token, wrapper);
    } else if (isInjectable(binding)) module.injectables.set(token, wrapper);
    else module.providers.set(token, wrapper);
    if (role === 'provider' && binding.isEntry) module._entryProviderKeys.add(token);
    if (binding.module === this.engine.plan.core) module.exports.add(token);
    indexAsDeclared(this.container, binding, wrapper);
    return wrapper;
  }

  #publish(cell: Cell): void {
    if (cell.context) return;
    this.#wrappers.publish(cell);
    const wrapper = this.#wrappers.get(cell.binding);
    if (wrapper) indexAsBuilt(this.container, cell.binding, wrapper);
  }

  /** Tells the lifecycle which hooks use the HTTP adapter, and so have to run again for another application. */
  #watchAdapter(): void {
    const host = this.container.getHttpAdapterHostRef();
    const { get, set } = Object.getOwnPropertyDescriptor(this.core.HttpAdapterHost.prototype, 'httpAdapter') as Methods;
    Object.defineProperty(host, 'httpAdapter', {
      configurable: true,
      get: () => {
        this.engine.lifecycle.noteUseOfApplication(canReachAdapter);
        return get!.call(host) ?? this.earlyAdapter?.();
      },
      set: (adapter) => set!.call(host, adapter),
    });
  }

  /** Nest's injector builds middleware for an application or for `invoke`, and the transients that it injects. */
  #builtByNest(): Member[] {
    const own = new Set(this.engine.instances.lasting.map(({ value }) => value));
    const transients = this.engine.plan
      .bindings()
      .filter(({ scope, perRequest }) => scope === Scope.TRANSIENT && !perRequest);
    const middleware = [...this.#modules].flatMap(([module, { middlewares }]) =>
      [...middlewares.values()]
        .filter((wrapper) => wrapper.isDependencyTreeStatic())
        .map((wrapper) => {
          const { token, isTransient, hierarchyLevel: level = 1 } = wrapper;
          const binding = {
            token,
            module,
            role: 'middleware',
            kind: 'class',
            level,
            scope: isTransient ? Scope.TRANSIENT : Scope.DEFAULT,
          } as const;
          return { binding, wrapper };
        }),
    );
    return [...transients.map((binding) => ({ binding, wrapper: this.#wrappers.get(binding) })), ...middleware].flatMap(
      ({ binding, wrapper }) => {
        const values = wrapper?.isTransient
          ? wrapper.getStaticTransientInstances().map(({ instance }) => instance)
          : [wrapper?.instance];
        return values.filter((value) => !own.has(value)).map((value) => ({ binding, value }));
      },
    );
  }
}

function canReachAdapter({ binding }: Member): boolean {
  const reached = new Set('targets' in binding ? [binding as Binding] : []);
  for (const { targets } of reached) for (const target of targets) if (target) reached.add(target);
  return [...reached].some(({ token }) => ['HttpAdapterHost', 'ModuleRef'].includes(nestTokenName(token)!));
}
