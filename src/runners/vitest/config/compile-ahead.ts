// Vitest compiles a module only when a worker asks for it, and each of the two waits for the other in turn. Under `reuse`,
// the main process compiles the static imports of that module while the worker is busy.
import { wrap } from '../../../host/patching';
import {
  type Compiled,
  type CompilingProject,
  type Environment,
  type ModuleNode,
  compilesFromSources,
  forget,
  isCompiling,
  isLeftToNode,
  plainSourceOf,
} from '../adapter/compiling';
import type { Project } from '../adapter/project';

/** A module that no worker has asked for yet, and what its code holds for. */
interface Early {
  readonly source: string;
  /** Each tells whether an import still leads where it did. */
  readonly imports: (() => Promise<boolean>)[];
  readonly compiled: Promise<unknown>;
}

const IS_AHEAD = Symbol.for('nestbox.compilesAhead');
/** In characters. A longer file would keep the workers waiting, and may be one that the specs mock. */
const LONGEST_SOURCE = 200_000;
/** Vite warns of a source map that is missing, and never looks again for an import from the root that it has not found. */
const MUST_WAIT = /sourceMappingURL=|\b(from|import)\s*\(?\s*['"]\//;

export function compileAhead(project: Project): void {
  const { config, pool } = project.vitest!;
  // A watcher would also run a spec file for a module that it has never loaded.
  if (config.watch || !pool?.runTests || !isCompiling(project) || !compilesFromSources(project)) return;
  const environment = project.vite.environments.ssr!;
  // Projects may share one.
  if (IS_AHEAD in environment) return;
  Object.assign(environment, { [IS_AHEAD]: true });
  wrap(pool, 'runTests', (runTests, args) => {
    const lookahead = new Lookahead(project, environment);
    return runTests(...args).finally(() => lookahead.end());
  });
}

/** Compiles one module after another, and first the imports of what a worker has asked for last. */
class Lookahead {
  readonly #compile: Environment['transformRequest'];
  readonly #undo: (() => void)[];
  /** The next is at the end. */
  readonly #urls: string[] = [];
  /** These two are by the module's id. */
  readonly #seen = new Map<string, ModuleNode>();
  readonly #early = new Map<string, Early>();
  #work: Promise<void> | undefined;
  #hasEnded = false;

  constructor(
    private readonly project: CompilingProject,
    private readonly environment: Environment,
  ) {
    this.#compile = environment.transformRequest.bind(environment);
    this.#undo = [
      wrap(environment, 'transformRequest', (compile, args) => this.#answer(args[0], () => compile(...args))),
      wrap(environment.pluginContainer, 'resolveId', async (resolve, args) => {
        const found = await resolve(...args);
        this.#early.get(args[1] ?? '')?.imports.push(async () => (await resolve(...args))?.id === found?.id);
        return found;
      }),
    ];
  }

  /** Leaves only the code that a worker has asked for. */
  async end(): Promise<void> {
    this.#hasEnded = true;
    await this.#work;
    for (const undo of this.#undo) undo();
    for (const id of this.#early.keys()) forget(this.environment, this.#seen.get(id)!);
  }

  async #answer(url: string, compile: () => Promise<Compiled | null>): Promise<Compiled | null> {
    const node = await this.environment.moduleGraph.ensureEntryFromUrl(url);
    const early = this.#early.get(node.id);
    if (early) {
      const isCurrent = await stillHolds(node, early).catch(() => false);
      // Another worker may have asked meanwhile, and have the new code by now.
      if (!isCurrent && this.#early.has(node.id)) forget(this.environment, node);
      this.#early.delete(node.id);
    }
    const isNew = !this.#seen.has(node.id);
    this.#seen.set(node.id, node);
    const compiled = await compile();
    if (isNew) this.#addImportsOf(compiled);
    return compiled;
  }

  #addImportsOf(compiled: Compiled | null): void {
    const urls = compiled?.deps?.filter((url) => url.startsWith('/') && !url.includes('/node_modules/')) ?? [];
    this.#urls.push(...urls.reverse());
    if (urls.length > 0 && !this.#hasEnded) this.#work ??= this.#compileAll();
  }

  async #compileAll(): Promise<void> {
    // A worker that asks for the module gets the error.
    while (this.#urls.length > 0 && !this.#hasEnded) await this.#compileNext(this.#urls.pop()!).catch(() => undefined);
    this.#work = undefined;
  }

  async #compileNext(url: string): Promise<void> {
    const node = await this.environment.moduleGraph.ensureEntryFromUrl(url);
    const isExternal = await isLeftToNode(this.project, node.id);
    if (isExternal || this.#seen.has(node.id) || node.transformResult) return;
    const source = plainSourceOf(node.id);
    if (source === undefined || source.length > LONGEST_SOURCE || MUST_WAIT.test(source)) return;
    const compiled = this.#compile(url);
    this.#seen.set(node.id, node);
    this.#early.set(node.id, { source, imports: [], compiled });
    this.#addImportsOf(await compiled);
  }
}

/** Code that has run since may have written the module, or a file that one of its imports now means. */
async function stillHolds({ id }: ModuleNode, { source, imports, compiled }: Early): Promise<boolean> {
  await compiled;
  const areSame = await Promise.all(imports.map((isSame) => isSame()));
  return areSame.every(Boolean) && plainSourceOf(id) === source;
}
