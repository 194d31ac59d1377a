import type { Binding, Declaration } from './binding';
import { Catalog } from './catalog';
import type { Context, Entry, Numbering } from './declare';
import { type Findings, findingsAfter } from './findings';
import { type ModuleNode, draftModule } from './module';
import { ModuleRegistry } from './module-registry';
import { DEFAULT_RULES, type Rules } from './rules';
import type { Settings } from './settings';
import { mayExport } from './visibility';

/** What no module declares, by token: builtins, mocks, and overrides that supply a missing token. */
export type Extras = ReadonlyMap<unknown, ReadonlyMap<ModuleNode, Declaration>>;

export interface PlanParts {
  readonly settings: Settings;
  readonly rules: Rules;
  readonly catalog: Catalog;
  readonly extras: Extras;
  /** By id. A declaration that `only(…)` left out has no binding. */
  readonly bindings: readonly (Binding | undefined)[];
  readonly numbering: Numbering;
  /** Gives the plan of the container above, which may have grown since this one was made. */
  readonly parent: (() => Plan) | undefined;
}

class InternalCoreModule {}

/** A linked module graph. It never changes: to add to it, the same steps make a new plan from this one. */
export class Plan {
  readonly settings: Settings;
  readonly rules: Rules;
  readonly catalog: Catalog;
  readonly generation: number;
  readonly modules: readonly ModuleNode[];
  readonly core: ModuleNode;
  readonly root: ModuleNode;

  constructor(readonly parts: PlanParts) {
    this.settings = parts.settings;
    this.rules = parts.rules;
    this.catalog = parts.catalog;
    this.generation = parts.numbering.generation;
    this.modules = parts.catalog.graph.modules;
    this.core = this.modules[0]!;
    this.root = this.modules[1] ?? this.core;
  }

  /** The plan that a container starts from. It has only the core module, to which the extras belong. */
  static empty(settings: Settings, parent?: () => Plan): Plan {
    const above = parent?.().catalog;
    const numbering = { generation: parent ? parent().generation + 1 : 0, nextId: 0 };
    const registry = new ModuleRegistry(settings.mergesEqualModules, above?.graph.registry);
    const modules = [{ ...draftModule(InternalCoreModule), global: true }];
    const catalog = new Catalog({ modules, globals: [], registry, mockedGlobals: new Map() }, new Map(), [], above);
    return new Plan({ settings, rules: DEFAULT_RULES, catalog, extras: new Map(), bindings: [], numbering, parent });
  }

  with(changes: Partial<PlanParts>): Plan {
    return new Plan({ ...this.parts, ...changes });
  }

  /** The plan without lazily loaded modules that failed to build. */
  without(failed: readonly ModuleNode[]): Plan {
    const { graph, members, globalEnhancers, parent } = this.catalog;
    const isKept = (module: ModuleNode): boolean => !failed.includes(module);
    const registry = new ModuleRegistry(this.settings.mergesEqualModules, graph.registry, new Set(failed));
    const rest = { ...graph, registry, modules: graph.modules.filter(isKept), globals: graph.globals.filter(isKept) };
    return this.with({ catalog: new Catalog(rest, members, globalEnhancers, parent) });
  }

  /** What `declare` needs, starting from the findings of the step before. */
  context(earlier?: Findings): Context {
    const { settings, rules, numbering } = this.parts;
    return { settings, rules, numbering, findings: findingsAfter(earlier) };
  }

  get parent(): Plan | undefined {
    return this.parts.parent?.();
  }

  /** The module that a class or a dynamic module stands for. */
  moduleFor(definition: unknown): ModuleNode | undefined {
    return this.catalog.graph.registry.named(definition);
  }

  /** Every declaration of a token in this container, visible or not, in module order. */
  declared(token: unknown): readonly Declaration[] {
    const extras = this.parts.extras.get(token);
    return extras ? [...extras.values(), ...this.catalog.ofToken(token)] : this.catalog.ofToken(token);
  }

  /** All that this container declares, module by module. */
  declarations(): Declaration[] {
    const all = new Map(this.modules.map((module) => [module, this.catalog.declaredIn([module])]));
    for (const owners of this.parts.extras.values()) for (const [module, extra] of owners) all.get(module)?.push(extra);
    return [...all.values()].flat();
  }

  /** How to declare the builtin that a token names for `module`, if it names one. */
  builtinEntry(module: ModuleNode, token: unknown): Entry | undefined {
    const builtin = this.settings.builtin(token);
    if (!builtin) return undefined;
    const override = this.settings.overrides.provider(token);
    return {
      module: builtin.perModule ? module : this.core,
      token,
      role: 'builtin',
      original: builtin.recipe,
      override,
    };
  }

  /** The builtin for a token, if it has been declared. One that all modules share may come from a parent container. */
  builtin(module: ModuleNode, token: unknown): Declaration | undefined {
    const owners = this.parts.extras.get(token);
    if (this.settings.builtin(token)?.perModule) return owners?.get(module);
    return owners?.get(this.core) ?? this.parent?.builtin(module, token);
  }

  bindingOf(declaration: Declaration | undefined): Binding | undefined {
    if (!declaration) return undefined;
    return declaration.generation < this.generation
      ? this.parent!.bindingOf(declaration)
      : this.parts.bindings[declaration.id];
  }

  /** The bindings of these declarations, or of all, less those that `only(…)` left out. */
  bindings(declarations: readonly Declaration[] = this.declarations()): Binding[] {
    return declarations.flatMap((declaration) => this.bindingOf(declaration) ?? []);
  }

  globalEnhancers(): Binding[] {
    return this.bindings(this.catalog.globalEnhancers);
  }

  /**
   * Whether an override may stand in for a dependency that no module declares. Where a real class of an imported module
   * needs it, the application would not start, unless a mocker says that the graph is meant to have gaps.
   */
  maySupply({ module, origin, wrap }: Declaration): boolean {
    const isSpecs = module === this.root || module === this.core || (origin !== 'real' && !wrap);
    return isSpecs || this.settings.mocker !== undefined;
  }

  /** What `module` sees under a token among its own providers and its imports' exports. */
  nearby(module: ModuleNode, token: unknown): Declaration | undefined {
    const { catalog } = this;
    const own = catalog.membersOf(module).providers.get(token);
    if (own || !this.rules.passesOverExportedValues) return own ?? catalog.visibility.imported(module, token);
    return catalog.visibility.importedPassingOverValues(module, token);
  }

  /** What every module sees under a token: the exports of global modules, the extras, and the containers above. */
  ambient(module: ModuleNode, token: unknown): Declaration | undefined {
    const own = this.catalog.visibility.global(module, token) ?? this.parts.extras.get(token)?.get(this.core);
    return own ?? this.parent?.offered(module, token);
  }

  /** A child sees what this container's root would inject, and failing that any of its providers. */
  private offered(importer: ModuleNode, token: unknown): Declaration | undefined {
    const offered = this.declared(token).filter(
      ({ role, module }) => role === 'provider' && mayExport(module, importer, token),
    );
    const seen = this.nearby(this.root, token) ?? this.ambient(this.root, token);
    return offered.find((it) => it === seen) ?? offered.at(-1) ?? this.parent?.offered(importer, token);
  }
}
