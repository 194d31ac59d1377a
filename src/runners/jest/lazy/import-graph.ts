import { type Request, type Sandbox, fileFor } from '../runtime/sandbox';
import { type WorkerCache, isDependency } from '../runtime/worker-cache';
import { type Import, type Outline, outlineOf } from './outline';

export interface Edge extends Request {
  readonly found: Import;
  /** `undefined` for one of Node's modules, or one that has a manual mock. */
  readonly target: FileNode | undefined;
}

export interface FileNode {
  readonly filename: string;
  /** The inside of a dependency is not looked at: it runs as a whole or not at all. */
  readonly isDependency: boolean;
  readonly isEager: boolean;
  /** Whether a spec file in this worker has run it. */
  hasRun: boolean;
  /** It does not compile, or imports what cannot be found. It has to run, so that Jest says so or finds a virtual mock. */
  isFaulty: boolean;
  outline?: Outline;
  edges?: ReadonlyMap<Import, Edge>;
  byName?: ReadonlyMap<string, Edge>;
  /** All that it exports. `null` if some of that cannot be told. */
  names?: ReadonlySet<string> | null;
}

/** What has been read goes with the rest of a worker's cache, when a file changes. */
const graphs = new WeakMap<object, Map<string, FileNode>>();

const UNKNOWN: Outline = { imports: [], exports: undefined, onlyDeclares: false };

/** The project's files and their imports. What is read here is kept for the worker's later spec files. */
export class ImportGraph {
  readonly #nodes: Map<string, FileNode>;

  constructor(
    cache: WorkerCache,
    private readonly sandbox: Sandbox,
    private readonly isEager: (filename: string) => boolean,
  ) {
    this.#nodes = graphs.get(cache.generation) ?? new Map<string, FileNode>();
    graphs.set(cache.generation, this.#nodes);
  }

  node(filename: string): FileNode {
    let node = this.#nodes.get(filename);
    if (!node) {
      const isData = filename.endsWith('.json');
      node = {
        filename,
        isDependency: isData || isDependency(filename),
        isEager: this.isEager(filename),
        hasRun: false,
        isFaulty: false,
      };
      this.#nodes.set(filename, node);
    }
    return node;
  }

  read(node: FileNode): Required<Omit<FileNode, 'names'>> {
    if (!node.outline) {
      const { filename: from } = node;
      const outline = node.isDependency ? UNKNOWN : this.#outline(node);
      const edges = new Map<Import, Edge>();
      for (const found of outline.imports) {
        let filename: string | undefined;
        try {
          filename = fileFor(this.sandbox, from, found.name);
        } catch {
          node.isFaulty ||= found.isStatic;
        }
        edges.set(found, {
          from,
          name: found.name,
          moduleId: undefined,
          found,
          target: filename ? this.node(filename) : undefined,
        });
      }
      Object.assign(node, { outline, edges, byName: edgesByName(edges.values()) });
    }
    return node as Required<FileNode>;
  }

  namesOf(start: FileNode): ReadonlySet<string> | null {
    if (start.names !== undefined) return start.names;
    const names = new Set<string>();
    const reached = new Set([start]);
    for (const node of reached) {
      const { outline, edges } = this.read(node);
      if (!outline.exports) return (start.names = null);
      const { own, passedOn, stars } = outline.exports;
      for (const name of [...own, ...passedOn.keys()]) if (node === start || name !== 'default') names.add(name);
      for (const star of stars) {
        const { target } = edges.get(star)!;
        if (!target) return (start.names = null);
        reached.add(target);
      }
    }
    return (start.names = names);
  }

  #outline(node: FileNode): Outline {
    const { filename } = node;
    const { internals } = this.sandbox;
    try {
      return filename.endsWith('.node') || internals.isEsm(filename)
        ? UNKNOWN
        : outlineOf(internals.transform(filename));
    } catch {
      node.isFaulty = true;
      return UNKNOWN;
    }
  }
}

/** Two imports of one file cannot be told apart when they run, so what is given has to suit both. */
function edgesByName(edges: Iterable<Edge>): Map<string, Edge> {
  const byName = new Map<string, Edge>();
  for (const edge of edges) {
    const other = byName.get(edge.name)?.found;
    const { found } = edge;
    const merged = other && {
      ...found,
      uses: other.uses && found.uses && other.hasInterop === found.hasInterop ? found.uses : undefined,
      isStar: other.isStar || found.isStar,
      inDecorators: [...other.inDecorators, ...found.inDecorators],
    };
    byName.set(edge.name, merged ? { ...edge, found: merged } : edge);
  }
  return byName;
}
