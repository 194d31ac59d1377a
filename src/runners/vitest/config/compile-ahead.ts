// Vitest compiles a module only when a worker asks for it, and each of the two waits for the other in turn. Here the main
// process compiles what the spec files import while the workers are busy.
import { readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { attempt } from '../../../host/attempt';
import { wrap } from '../../../host/patching';
import {
  type Compiled,
  type CompilingProject,
  type Environment,
  type ModuleNode,
  compilesFromSources,
  isCompiling,
  isLeftToNode,
  isPlainModule,
} from '../adapter/compiling';
import type { Project } from '../adapter/project';
import { CAN_REUSE } from '../adapter/releases';

const IS_AHEAD = Symbol.for('nestbox.compilesAhead');
/** In characters. A longer file would keep the workers waiting, and may be one that the specs mock. */
const LONGEST_SOURCE = 200_000;

export function compileAhead({ pool, config, version }: NonNullable<Project['vitest']>): void {
  // A watcher would also run a spec file for a module that it has never loaded.
  if (!CAN_REUSE.test(version) || config.watch || !pool?.runTests || IS_AHEAD in pool) return;
  wrap(Object.assign(pool, { [IS_AHEAD]: true }), 'runTests', async (runTests, args) => {
    const [specs] = args;
    const projects = [...new Set(specs.map(({ project }) => project))].filter(mayCompileAhead);
    const lookaheads = projects.map((project) => {
      // Vitest 4 has yet to take out those of other shards.
      const paths = config.shard ? [] : specs.filter((it) => it.project === project).map((it) => it.moduleId);
      return new Lookahead(project, paths);
    });
    try {
      await runTests(...args);
    } finally {
      await Promise.all(lookaheads.map((it) => it.end()));
    }
  });
}

function mayCompileAhead(project: Project): project is CompilingProject {
  const { environment, browser, experimental } = project.config;
  if (environment !== 'node' || browser?.enabled || experimental?.viteModuleRunner === false) return false;
  return isCompiling(project) && compilesFromSources(project);
}

const sourceOf = ({ id }: ModuleNode): string | undefined => attempt(() => readFileSync(id, 'utf8'));
const importsOf = (compiled: Compiled | null): string[] => [
  ...(compiled?.deps ?? []),
  ...(compiled?.dynamicDeps ?? []),
];
const isFound = (url: string): boolean => url.startsWith('/') || isBuiltin(url);

/** Compiles one module after another, and first the imports of what a worker has asked for last. */
class Lookahead {
  readonly #environment: Environment;
  readonly #compile: Environment['transformRequest'];
  readonly #undo: () => void;
  /** The next is at the end. */
  readonly #urls: string[] = [];
  readonly #seen = new Set<ModuleNode>();
  /** Those that no worker has asked for yet. Each gives the source that its code holds for, if it holds for any. */
  readonly #early = new Map<ModuleNode, Promise<string | undefined>>();
  #work: Promise<void> | undefined;
  #hasEnded = false;

  constructor(
    private readonly project: CompilingProject,
    specFiles: readonly string[],
  ) {
    const { root } = project.config;
    this.#environment = project.vite.environments.ssr!;
    this.#compile = this.#environment.transformRequest.bind(this.#environment);
    this.#undo = wrap(this.#environment, 'transformRequest', (compile, args) =>
      this.#answer(args[0], () => compile(...args)),
    );
    this.#add(specFiles.map((path) => (path.startsWith(`${root}/`) ? path.slice(root.length) : path)));
  }

  /** Leaves only the code that a worker has asked for. */
  async end(): Promise<void> {
    this.#hasEnded = true;
    this.#undo();
    await this.#work;
    for (const node of this.#early.keys()) this.#forget(node);
  }

  async #answer(url: string, compile: () => Promise<Compiled | null>): Promise<Compiled | null> {
    const node = await this.#environment.moduleGraph.ensureEntryFromUrl(url);
    if (this.#early.has(node)) {
      const source = await this.#early.get(node);
      // A spec or a setup file may have written the module since.
      if (this.#early.delete(node) && (source === undefined || source !== sourceOf(node))) this.#forget(node);
    }
    const isNew = !this.#seen.has(node);
    this.#seen.add(node);
    const compiled = await compile();
    if (isNew) this.#add(importsOf(compiled));
    return compiled;
  }

  #add(urls: readonly string[]): void {
    this.#urls.push(...urls.filter((url) => url.startsWith('/') && !url.includes('/node_modules/')).reverse());
    if (this.#urls.length > 0 && !this.#hasEnded) this.#work ??= this.#compileAll();
  }

  async #compileAll(): Promise<void> {
    // A worker that asks for the module gets the error.
    do await this.#compileNext(this.#urls.pop()!).catch(() => undefined);
    while (this.#urls.length > 0 && !this.#hasEnded);
    this.#work = undefined;
  }

  async #compileNext(url: string): Promise<void> {
    const node = await this.#environment.moduleGraph.ensureEntryFromUrl(url);
    if (this.#seen.has(node) || (await isLeftToNode(this.project, node.id))) return;
    const source = sourceOf(node);
    if (source === undefined || source.length > LONGEST_SOURCE || !isPlainModule(node.id, source)) return;
    if (this.#seen.has(node) || node.transformResult) return;
    this.#seen.add(node);
    const imports = this.#compile(url).then(importsOf);
    this.#early.set(
      node,
      imports.then(
        (urls) => (urls.every(isFound) ? source : undefined),
        () => undefined,
      ),
    );
    this.#add(await imports);
  }

  #forget(node: ModuleNode): void {
    this.#environment.moduleGraph.updateModuleTransformResult(node, null);
  }
}
