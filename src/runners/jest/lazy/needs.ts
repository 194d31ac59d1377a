import type { FileNode, ImportGraph } from './import-graph';

/** The name that stands for all of a file's exports. */
const ALL = '*';
/** Asks for no export, only that the file runs. */
const NONE = '';

/** The files that one spec can come to use. A file that runs may use all that its own code names. */
export class Needs {
  readonly #demanded = new Map<FileNode, Set<string>>();
  readonly #reached = new Set<FileNode>();
  readonly #forEffect = new Set<FileNode>();
  readonly #queue: [FileNode, string][] = [];

  constructor(private readonly graph: ImportGraph) {}

  has(node: FileNode): boolean {
    return this.#demanded.has(node);
  }

  /** Whether it has to run although nothing may use it. */
  isForEffect(node: FileNode): boolean {
    return this.#forEffect.has(node);
  }

  /** Adds a file that is going to run, or with `whole`, one of which anything may be used. */
  add(node: FileNode, whole: boolean): void {
    this.#demand(node, whole ? ALL : NONE);
    for (let next = this.#queue.pop(); next; next = this.#queue.pop()) this.#follow(...next);
  }

  #demand(node: FileNode | undefined, name: string): void {
    if (!node) return;
    let names = this.#demanded.get(node);
    if (!names) {
      this.#demanded.set(node, (names = new Set([NONE])));
      this.#queue.push([node, NONE]);
    }
    if (node.isDependency || names.has(name) || names.has(ALL)) return;
    names.add(name);
    this.#queue.push([node, name]);
  }

  #follow(node: FileNode, name: string): void {
    const { graph } = this;
    const { outline, edges } = graph.read(node);
    if (name === NONE) {
      for (const [{ uses, isStar }, { target }] of edges) {
        if (!uses) this.#demand(target, ALL);
        // `export *` has to be shown the names, and of a file without any it can only want the effect.
        if (isStar && target && !graph.namesOf(target)?.size) this.#demand(target, NONE);
        for (const used of uses ?? []) this.#demand(target, used);
      }
      return this.#reach(node);
    }
    if (!outline.exports) return;
    const { own, passedOn, stars } = outline.exports;
    const entries = name === ALL ? passedOn.values() : [passedOn.get(name)];
    for (const entry of entries) if (entry) this.#demand(edges.get(entry.from)!.target, entry.original);
    if (own.has(name) || passedOn.has(name)) return;
    for (const star of stars) {
      const { target } = edges.get(star)!;
      if (target && (name === ALL || (graph.namesOf(target)?.has(name) ?? true))) this.#demand(target, name);
    }
  }

  /** A barrel's effect is that of the files it passes on. */
  #demandEffect(node: FileNode | undefined): void {
    if (!node || this.#forEffect.has(node)) return;
    this.#forEffect.add(node);
    this.#demand(node, ALL);
    for (const [{ isPassedOn }, { target }] of this.graph.read(node).edges) if (isPassedOn) this.#demandEffect(target);
  }

  /** Some files run whether or not anything uses them, wherever plain Jest would get to them. */
  #reach(start: FileNode): void {
    const pending = [start];
    for (let node = pending.pop(); node; node = pending.pop()) {
      if (this.#reached.has(node)) continue;
      this.#reached.add(node);
      const { edges } = this.graph.read(node);
      if (node.isEager) this.#demandEffect(node);
      else if (node.isFaulty) this.#demand(node, NONE);
      for (const [{ isStatic, isForEffect }, { target }] of edges) {
        if (isForEffect) this.#demandEffect(target);
        if (isStatic && target) pending.push(target);
      }
    }
  }
}
