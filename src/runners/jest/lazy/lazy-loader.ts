import { isAbsolute } from 'node:path';
import type { Fields } from '../../../metadata/predicates';
import { withRealFiles } from '../../../host/with-real-files';
import type { Registry } from '../runtime/internals';
import type { Loader } from '../runtime/loader';
import { fileFor, isNamedByMock } from '../runtime/sandbox';
import { Cycles } from './cycles';
import type { Edge, FileNode, ImportGraph } from './import-graph';
import { Moment } from './moment';
import { Needs } from './needs';
import { NOTHING, listingStandIn, standIn } from './stand-in';

/** A file that was imported and did not run then. */
interface Waiting {
  readonly edge: Edge;
  /** Not taken for a file that is skipped. */
  readonly moment: Moment | undefined;
  result?: { readonly exports: unknown };
}

/** What is known of one of Jest's module registries. */
interface Imported {
  readonly cycles: Cycles;
  readonly passed: Set<FileNode>;
  /** In the order that they would have run. */
  readonly waiting: Map<FileNode, Waiting>;
}

/**
 * `require` that runs a file only if the spec comes to use it. It goes through the imports of a file that does not run
 * all the same, so each file has its turn at the same point as in plain Jest. At its turn, a file
 * - is skipped, if no code that may run names any of its exports;
 * - waits for its first use, if it only declares things and is in no cycle, or if it is a dependency;
 * - runs, otherwise.
 */
export class LazyLoader {
  readonly #needs: Needs;
  readonly #realDate: unknown;
  #byRegistry = new WeakMap<Registry, Imported>();
  /** Any other, such as that of `isolateModules`, is gone too soon for a file to wait in it. */
  #lastingRegistry: Registry;
  #roots: readonly string[];
  /** The present moment, for as long as none of the spec's code runs. */
  #moment: Moment | undefined;
  #lastMoment: Moment | undefined;
  #revisited: Moment | undefined;
  #hasEnded = false;

  constructor(
    private readonly loader: Loader,
    private readonly graph: ImportGraph,
    roots: readonly string[],
  ) {
    this.#needs = new Needs(graph);
    this.#roots = roots;
    this.#realDate = loader.sandbox.environment.global.Date;
    this.#lastingRegistry = loader.sandbox.internals.registry();
  }

  require(from: string, name: string): unknown {
    const { loader, graph } = this;
    const { internals } = loader.sandbox;
    const importer = graph.node(from);
    const isPlain = typeof name !== 'string' || (importer.isDependency && !isAbsolute(name));
    if (isPlain || !internals.isRunning() || internals.isAutomocking()) return loader.require(from, name);
    for (const root of this.#roots) this.#needs.add(graph.node(root), false);
    this.#roots = [];

    if (!this.#needs.has(importer)) this.#needs.add(importer, true);
    const edge = graph.read(importer).byName.get(name);
    if (!edge) this.#needWhole(from, name);
    if (!edge?.target) return loader.require(from, name);
    const exports = this.#import(importer, edge) as Fields;
    // A library calls `() => Type` in a decorator at a time of its own, when it may be too late to register the type.
    for (const member of edge.found.inDecorators) {
      try {
        void exports[member];
      } catch {
        // In a cycle it may not be there yet, and then it is on its way.
      }
    }
    return exports;
  }

  /** Runs the files that wait and may be used. For a change after which they would not load as when imported. */
  catchUp(): void {
    if (this.#hasEnded) return;
    for (const [node, waiting] of this.#imported().waiting) if (this.#needs.has(node)) this.#runLate(waiting);
  }

  /** For when Jest has forgotten its modules. */
  reset(): void {
    this.#byRegistry = new WeakMap();
    this.#lastingRegistry = this.loader.sandbox.internals.registry();
  }

  /** For when Jest is about to take down the sandbox. */
  end(): void {
    const registry = this.loader.sandbox.internals.registry();
    for (const [{ filename }, waiting] of this.#imported().waiting) waiting.result ??= registry.get(filename);
    this.#hasEnded = true;
  }

  #import(importer: FileNode, edge: Edge): unknown {
    const { found } = edge;
    const target = edge.target!;
    const imported = this.#imported();
    for (const node of [importer, target]) imported.cycles.visit(node);
    this.#moment = undefined;
    const names = found.isStar ? this.graph.namesOf(target) : undefined;
    if (!found.uses || names === null || !this.#mayWait(edge, imported)) return this.#run(edge, imported);
    this.#pass(edge, imported);
    const load = (): Fields => {
      const waiting = imported.waiting.get(target);
      return (waiting ? this.#runLate(waiting) : this.#run(edge, imported)) as Fields;
    };
    return names ? listingStandIn(names, load) : standIn(found, load);
  }

  #imported(): Imported {
    const { sandbox } = this.loader;
    const registry = sandbox.internals.registry();
    let imported = this.#byRegistry.get(registry);
    if (!imported) {
      const cycles = new Cycles(this.graph, (edge) => isNamedByMock(sandbox, edge));
      this.#byRegistry.set(registry, (imported = { cycles, passed: new Set(), waiting: new Map() }));
    }
    return imported;
  }

  /** The name was computed, so anything may be used of the file. */
  #needWhole(from: string, name: string): void {
    try {
      const filename = fileFor(this.loader.sandbox, from, name);
      if (filename) this.#needs.add(this.graph.node(filename), true);
    } catch {
      // Jest is about to report it.
    }
  }

  #mayWait(edge: Edge, { cycles, passed }: Imported): boolean {
    const { sandbox } = this.loader;
    const target = edge.target!;
    const registry = sandbox.internals.registry();
    if (isNamedByMock(sandbox, edge) || registry.has(target.filename) || this.#needs.isForEffect(target)) return false;
    if (passed.has(target) || !this.#needs.has(target)) return true;
    // A fake clock cannot be put back.
    if (registry !== this.#lastingRegistry || sandbox.environment.global.Date !== this.#realDate) return false;
    // The first load in a worker is slow, and must not count against the time limit of a test.
    if (target.isDependency) return target.hasRun;
    return this.graph.read(target).outline.onlyDeclares && !target.isFaulty && !cycles.involves(target);
  }

  /** Takes the turn of a file that does not run now. */
  #pass(edge: Edge, imported: Imported): void {
    const node = edge.target!;
    if (imported.passed.has(node)) return;
    imported.passed.add(node);
    const { internals } = this.loader.sandbox;
    for (const inner of this.graph.read(node).edges.values()) {
      const { target, found } = inner;
      if (!found.isStatic || (target ? internals.registry().has(target.filename) : !found.isForEffect)) continue;
      if (target && this.#mayWait(inner, imported)) this.#pass(inner, imported);
      else this.#run(inner, imported);
    }
    imported.waiting.set(node, { edge, moment: this.#needs.has(node) ? this.#now() : undefined });
  }

  #now(): Moment {
    this.#moment ??= this.#lastMoment?.isNow() ? this.#lastMoment : new Moment(this.loader.sandbox.environment.global);
    return (this.#lastMoment = this.#moment);
  }

  #run(edge: Edge, imported: Imported): unknown {
    const { from, name, target } = edge;
    const isReal = target && !isNamedByMock(this.loader.sandbox, edge);
    const waiting = isReal && imported.waiting.get(target);
    if (waiting) return this.#runLate(waiting);
    if (isReal) target.hasRun = true;
    try {
      return this.loader.require(from, name);
    } finally {
      this.#moment = undefined;
    }
  }

  #runLate(waiting: Waiting): unknown {
    if (waiting.result || this.#hasEnded) return waiting.result ? waiting.result.exports : NOTHING;
    const { loader } = this;
    const { from, name, target } = waiting.edge;
    if (!this.#needs.has(target!)) this.#needs.add(target!, true);
    const { moment = this.#now() } = waiting;
    const run = (): unknown => moment.revisit(() => loader.require(from, name));
    const isOutermost = this.#revisited !== moment;
    const outer = this.#revisited;
    this.#revisited = moment;
    try {
      const exports = isOutermost
        ? withRealFiles(() => loader.sandbox.internals.whileRunning(run))
        : loader.require(from, name);
      return (waiting.result = { exports }).exports;
    } finally {
      this.#revisited = outer;
      this.#moment = undefined;
    }
  }
}
