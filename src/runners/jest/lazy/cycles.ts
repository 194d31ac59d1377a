import type { Edge, FileNode, ImportGraph } from './import-graph';

/**
 * Finds the files whose result depends on when they run. In a cycle of imports, a file may be given another that has
 * not finished, directly or through a barrel, and then sees `undefined` for some of its exports.
 */
export class Cycles {
  readonly #involved = new Set<FileNode>();
  readonly #visited = new Set<FileNode>();
  readonly #unfinished = new Set<FileNode>();
  /** The unfinished files that a barrel passed on exports from. */
  readonly #passesOn = new Map<FileNode, FileNode[]>();

  constructor(
    private readonly graph: ImportGraph,
    private readonly isMocked: (edge: Edge) => boolean,
  ) {}

  involves(node: FileNode): boolean {
    return this.#involved.has(node);
  }

  /** Goes through the imports of a file in the order that Jest is about to. */
  visit(node: FileNode): void {
    if (this.#visited.has(node)) return;
    this.#visited.add(node);
    this.#unfinished.add(node);
    for (const edge of this.graph.read(node).edges.values()) {
      const { target, found } = edge;
      if (!target || target.isDependency || !found.isStatic || this.isMocked(edge)) continue;
      this.visit(target);
      const behind = this.#passesOn.get(target)?.filter((it) => this.#unfinished.has(it));
      const unfinished = this.#unfinished.has(target) ? [target] : behind;
      for (const other of unfinished ?? []) {
        const mayRead = found.uses?.some((name) => other === target || (this.graph.namesOf(other)?.has(name) ?? true));
        if (mayRead === false && !found.isPassedOn) continue;
        this.#involved.add(node).add(other);
        if (found.isPassedOn) this.#passesOn.set(node, [...new Set(this.#passesOn.get(node)).add(other)]);
      }
    }
    this.#unfinished.delete(node);
  }
}
