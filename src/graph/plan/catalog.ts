import { pushTo } from '../../host/push-to';
import type { Declaration } from './binding';
import type { Mocker, ModuleNode } from './module';
import type { ModuleRegistry } from './module-registry';
import { Visibility } from './visibility';

/** The modules of a container. */
export interface ScannedModules {
  /** In Nest's order, which decides `get` between equal tokens. The core module is first, and the root second. */
  readonly modules: readonly ModuleNode[];
  /** In the order that they are searched. */
  readonly globals: readonly ModuleNode[];
  readonly registry: ModuleRegistry;
  /** The exports of the global modules that a module under `useMocks()` imports, each with its mocker. */
  readonly mockedGlobals: ReadonlyMap<unknown, Mocker>;
}

/** What one module declares, by token. The module's own class is its first provider. */
export interface Members {
  readonly providers: ReadonlyMap<unknown, Declaration>;
  readonly enhancers: ReadonlyMap<unknown, Declaration>;
  readonly controllers: ReadonlyMap<unknown, Declaration>;
}

/**
 * A spec fetches a few tokens. Asking each of fewer modules than this is quicker than indexing all that they declare.
 */
const MODULES_WORTH_AN_INDEX = 500;
const NO_MEMBERS: Members = { providers: new Map(), enhancers: new Map(), controllers: new Map() };

/** What the modules of a graph declare, with overrides applied. It never changes. */
export class Catalog {
  #visibility: Visibility | undefined;
  #byToken: Map<unknown, Declaration[]> | undefined;

  /** @param parent The parent container's catalog. A child's modules may import the parent's. */
  constructor(
    readonly graph: ScannedModules,
    readonly members: ReadonlyMap<ModuleNode, Members>,
    readonly globalEnhancers: readonly Declaration[],
    readonly parent: Catalog | undefined,
  ) {}

  get visibility(): Visibility {
    const { modules, globals } = this.graph;
    return (this.#visibility ??= new Visibility(modules, globals, (module) => this.membersOf(module).providers));
  }

  membersOf(module: ModuleNode): Members {
    return this.members.get(module) ?? this.parent?.membersOf(module) ?? NO_MEMBERS;
  }

  declaredIn(modules: readonly ModuleNode[]): Declaration[] {
    const all: Declaration[] = [];
    const add = (member: Declaration): unknown => all.push(member);
    for (const module of modules) {
      const { providers, enhancers, controllers } = this.membersOf(module);
      providers.forEach(add);
      enhancers.forEach(add);
      controllers.forEach(add);
    }
    return all;
  }

  /** Every declaration of a token, visible or not, in module order. */
  ofToken(token: unknown): readonly Declaration[] {
    const { modules } = this.graph;
    if (modules.length < MODULES_WORTH_AN_INDEX) {
      const found: Declaration[] = [];
      for (const module of modules) {
        const { providers, enhancers, controllers } = this.membersOf(module);
        if (providers.has(token)) found.push(providers.get(token)!);
        if (enhancers.has(token)) found.push(enhancers.get(token)!);
        if (controllers.has(token)) found.push(controllers.get(token)!);
      }
      return found;
    }
    if (!this.#byToken) {
      this.#byToken = new Map();
      for (const declaration of this.declaredIn(modules)) pushTo(this.#byToken, declaration.token, declaration);
    }
    return this.#byToken.get(token) ?? [];
  }

  /** The tokens that a module declares as providers. Lazy, as a message shows only the first few. */
  *providedBy(module: ModuleNode): Generator<unknown> {
    for (const { token, role } of this.membersOf(module).providers.values()) if (role === 'provider') yield token;
  }
}
