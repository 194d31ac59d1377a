import type { Fields } from '../../../metadata/predicates';
import type { Registry } from '../runtime/internals';
import type { Loader } from '../runtime/loader';
import { fileFor, isNamedByMock } from '../runtime/sandbox';
import type { WorkerCache } from '../runtime/worker-cache';
import { type Edge, type FileNode, ImportGraph } from './import-graph';
import { Needs } from './needs';

/** Each worker cache has one graph, which goes when a file changes. */
const graphs = new WeakMap<object, Map<string, FileNode>>();

/**
 * `require` that skips the files which the spec cannot come to use. It still goes through a skipped file's imports, so
 * every file that does run, runs at the same point as in plain Jest: cycles, mocks and clocks are as they would be.
 */
export class LazyLoader {
  readonly #graph: ImportGraph;
  readonly #needs: Needs;
  /** The skipped files whose imports have been gone through, for each of Jest's module registries. */
  #skipped = new WeakMap<Registry, Set<FileNode>>();
  #roots: readonly string[];

  constructor(
    private readonly loader: Loader,
    cache: WorkerCache,
    roots: readonly string[],
    isEager: (filename: string) => boolean,
  ) {
    const nodes = graphs.get(cache.generation) ?? new Map<string, FileNode>();
    graphs.set(cache.generation, nodes);
    // The spec file is the one that is most likely to have been edited.
    const specFile = nodes.get(roots.at(-1)!);
    if (specFile) specFile.outline = specFile.names = undefined;
    this.#graph = new ImportGraph(nodes, loader.sandbox, isEager);
    this.#needs = new Needs(this.#graph);
    this.#roots = roots;
  }

  require(from: string, name: string): unknown {
    const { loader } = this;
    const { internals } = loader.sandbox;
    if (typeof name !== 'string' || !internals.isRunning()) return loader.require(from, name);
    for (const root of this.#roots) this.#needs.add(this.#graph.node(root), false);
    this.#roots = [];

    const importer = this.#graph.node(from);
    if (!this.#needs.has(importer)) this.#needs.add(importer, true);
    const edge = this.#graph.read(importer).byName.get(name);
    if (!edge) this.#needWhole(from, name);
    if (!edge?.target || !this.#maySkip(edge)) return loader.require(from, name);
    this.#passThrough(edge.target);
    return this.#standIn(edge);
  }

  /** For when Jest forgets its modules. */
  reset(): void {
    this.#skipped = new WeakMap();
  }

  /** The name was computed, or comes from a dependency. */
  #needWhole(from: string, name: string): void {
    try {
      const filename = fileFor(this.loader.sandbox, from, name);
      if (filename) this.#needs.add(this.#graph.node(filename), true);
    } catch {
      // Jest is about to report it.
    }
  }

  #maySkip(edge: Edge): boolean {
    const { sandbox } = this.loader;
    const { target } = edge;
    if (this.#needs.has(target!) || sandbox.internals.isAutomocking() || isNamedByMock(sandbox, edge)) return false;
    return !sandbox.internals.registry().has(target!.filename);
  }

  #passThrough(node: FileNode): void {
    const registry = this.loader.sandbox.internals.registry();
    const skipped = this.#skipped.get(registry) ?? new Set();
    this.#skipped.set(registry, skipped);
    if (skipped.has(node)) return;
    skipped.add(node);
    for (const [{ isStatic, isForEffect }, edge] of this.#graph.read(node).edges) {
      if (!isStatic || !(edge.target ?? isForEffect)) continue;
      if (edge.target && this.#maySkip(edge)) this.#passThrough(edge.target);
      else this.loader.require(edge.from, edge.name);
    }
  }

  /** What a barrel gets for a skipped file. If a use was not foreseen, the file runs at that moment. */
  #standIn({ from, name, target }: Edge): object {
    const exports = Object.defineProperty({}, '__esModule', { value: true });
    let real: Fields | undefined;
    const load = (): Fields => {
      this.#needs.add(target!, true);
      return (real = this.loader.require(from, name) as Fields);
    };
    for (const key of this.#graph.namesOf(target!) ?? [])
      Object.defineProperty(exports, key, { enumerable: true, get: () => (real ?? load())[key] });
    return exports;
  }
}
