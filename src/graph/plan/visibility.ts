import type { InjectionToken } from '../../metadata/types';
import { invalidArgument } from '../../errors/argument-checks';
import { labelOf } from '../../errors/names';
import { isPromise } from '../../host/predicates';
import { pushTo } from '../../host/push-to';
import type { Declaration } from './binding';
import type { ModuleNode } from './module';

/** What is known of one list of imports. */
interface View {
  readonly direct: ReadonlySet<ModuleNode>;
  /** The imports that pass other modules on. */
  readonly reExporters: readonly ModuleNode[];
  /** Every module whose exports arrive, with its turn in the search. Computed only as a last resort. */
  ranks?: ReadonlyMap<ModuleNode, number>;
}

interface Span {
  readonly from: number;
  to: number;
}

/** Up to this many imports, searching a list is quicker than making a set of it. */
const FEW = 8;

/**
 * Answers which exported provider a module sees. The rule is Nest's: the first match in a depth-first
 * walk over imports and their re-exports. To stay linear in the graph it starts from the token's
 * exporters, of which there is nearly always one, and only asks whether that module is in reach.
 */
export class Visibility {
  readonly #exporters = new Map<unknown, Declaration[]>();
  readonly #views = new Map<readonly ModuleNode[], View>();
  /** Entry and exit times of one walk over all re-exports: a nested span proves that a module is passed on. */
  readonly #spans = new Map<ModuleNode, Span>();
  readonly #passedOn = new Set<ModuleNode>();
  readonly #hasRules: boolean = false;

  constructor(
    modules: readonly ModuleNode[],
    private readonly globals: readonly ModuleNode[],
    private readonly providersOf: (module: ModuleNode) => ReadonlyMap<unknown, Declaration>,
  ) {
    // A child's modules may import its parent's.
    const all = new Set(modules);
    for (const module of all) {
      for (const imported of module.imports) all.add(imported);
      for (const passed of module.reExports) this.#passedOn.add(passed);
      for (const token of module.exports) {
        const provider = providersOf(module).get(token);
        if (provider) pushTo(this.#exporters, token, provider);
      }
      this.#hasRules ||= module.blueprint?.canExport !== undefined;
    }
    for (const module of all) if (module.reExports.length > 0 && !this.#passedOn.has(module)) this.#measure(module);
  }

  imported(module: ModuleNode, token: unknown): Declaration | undefined {
    return this.#find(module, module.imports, token);
  }

  global(module: ModuleNode, token: unknown): Declaration | undefined {
    return this.#find(module, this.globals, token);
  }

  /** As `imported`, by the search of older releases: it goes on past a value, also into the global modules. */
  importedPassingOverValues(module: ModuleNode, token: unknown): Declaration | undefined {
    const first = this.imported(module, token) ?? this.global(module, token);
    if (first?.kind !== 'value' || this.#exporters.get(token)!.length === 1 || this.#hasRules)
      return this.imported(module, token);
    const seen = new Set<ModuleNode>();
    const search = (modules: readonly ModuleNode[]): Declaration | undefined => {
      let value: Declaration | undefined;
      for (const next of modules) {
        if (seen.has(next)) continue;
        seen.add(next);
        const exported = this.#firstExport([next], token);
        const found = exported ?? search(next.reExports);
        if (exported?.kind === 'value') value = exported;
        else if (found) return found;
      }
      return value;
    };
    return search([...module.imports, ...this.globals]);
  }

  /** Whether `owner`'s exports would arrive in `module`, were nothing hidden by `canExport`. */
  reaches(module: ModuleNode, owner: ModuleNode): boolean {
    return this.#ranksOf(module.imports).has(owner) || this.#ranksOf(this.globals).has(owner);
  }

  #find(module: ModuleNode, imports: readonly ModuleNode[], token: unknown): Declaration | undefined {
    const candidates = this.#exporters.get(token);
    if (!candidates || imports.length === 0) return undefined;
    if (candidates.length > 1 || this.#hasRules) return this.#choose(module, imports, token, candidates);
    return this.#inReach(imports, candidates[0]!.module) ? candidates[0] : undefined;
  }

  #choose(
    module: ModuleNode,
    imports: readonly ModuleNode[],
    token: unknown,
    candidates: readonly Declaration[],
  ): Declaration | undefined {
    if (this.#hasRules) {
      const allows = (from: ModuleNode, to = module): boolean =>
        mayExport(from, to, token) && (to === module || mayExport(from, module, token));
      return this.#firstExport(rankImports(imports, allows).keys(), token);
    }
    const ranks = this.#ranksOf(imports);
    if (ranks.size <= candidates.length) return this.#firstExport(ranks.keys(), token);
    const rank = (provider: Declaration): number => ranks.get(provider.module) ?? Infinity;
    const best = candidates.reduce((a, b) => (rank(b) < rank(a) ? b : a));
    return ranks.has(best.module) ? best : undefined;
  }

  #firstExport(modules: Iterable<ModuleNode>, token: unknown): Declaration | undefined {
    for (const module of modules) {
      const provider = module.exports.has(token) && this.providersOf(module).get(token);
      if (provider) return provider;
    }
    return undefined;
  }

  #inReach(imports: readonly ModuleNode[], owner: ModuleNode): boolean {
    if (imports.length <= FEW ? imports.includes(owner) : this.#viewOf(imports).direct.has(owner)) return true;
    if (!this.#passedOn.has(owner)) return false;
    const { reExporters } = this.#viewOf(imports);
    const inner = this.#spans.get(owner);
    if (inner && reExporters.length <= FEW) {
      const outers = reExporters.map((reExporter) => this.#spans.get(reExporter));
      if (outers.some((outer) => outer && outer.from < inner.from && inner.to < outer.to)) return true;
    }
    return this.#ranksOf(imports).has(owner);
  }

  #viewOf(imports: readonly ModuleNode[]): View {
    let view = this.#views.get(imports);
    if (!view) {
      view = { direct: new Set(imports), reExporters: imports.filter(({ reExports }) => reExports.length > 0) };
      this.#views.set(imports, view);
    }
    return view;
  }

  #ranksOf(imports: readonly ModuleNode[]): ReadonlyMap<ModuleNode, number> {
    return (this.#viewOf(imports).ranks ??= rankImports(imports, () => true));
  }

  #measure(top: ModuleNode): void {
    let clock = this.#spans.size * 2;
    const stack: (ModuleNode | Span)[] = [top];
    for (let next = stack.pop(); next; next = stack.pop()) {
      if ('from' in next) next.to = clock++;
      else if (!this.#spans.has(next)) {
        const span = { from: clock++, to: Infinity };
        this.#spans.set(next, span);
        stack.push(span);
        for (const passed of next.reExports) stack.push(passed);
      }
    }
  }
}

export function mayExport(owner: ModuleNode, importer: ModuleNode, token: unknown): boolean {
  const canExport = owner.blueprint?.canExport;
  const verdict =
    !canExport || canExport(importer.blueprint ?? { id: labelOf(importer.type) }, token as InjectionToken);
  if (isPromise(verdict)) throw invalidArgument('canExport', 'an answer at once', verdict);
  return verdict;
}

function rankImports(
  imports: readonly ModuleNode[],
  allows: (module: ModuleNode, through: ModuleNode | undefined) => boolean,
): Map<ModuleNode, number> {
  const ranks = new Map<ModuleNode, number>();
  const stack = imports.map((module): [ModuleNode, ModuleNode?] => [module]).reverse();
  for (let top = stack.pop(); top; top = stack.pop()) {
    const [module, through] = top;
    if (ranks.has(module) || !allows(module, through)) continue;
    ranks.set(module, ranks.size);
    for (const passed of module.reExports.toReversed()) stack.push([passed, module]);
  }
  return ranks;
}
