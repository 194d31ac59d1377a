import type { Context } from 'node:vm';
import type { AnyFunction } from '../../metadata/predicates';
import { type Internals, type Registry, WRAPPED } from './internals';
import {
  type Dependency,
  GLOBALS,
  type Request,
  type Requests,
  type SharedFile,
  type WorkerCache,
  modifiedAt,
} from './worker-cache';

/** The part of Jest's resolver that is used here. */
export interface Resolver {
  isCoreModule(name: string): boolean;
  resolveModule(from: string, name: string, options: object): string;
  getMockModule(from: string, name: string, options: object): string | null;
  getModuleID(virtualMocks: Map<string, boolean>, from: string, name: string, options: object): string;
  getModulePaths(directory: string): string[];
  getGlobalPaths?(name: string): string[];
}

/** One spec file's surroundings. */
export interface Sandbox {
  readonly internals: Internals;
  readonly resolver: Resolver;
  readonly environment: { readonly global: Record<string, unknown>; getVmContext(): Context | null };
  /** The names of what each file is passed after `__filename`: `jest`, and globals that the config lists. */
  readonly injected: readonly string[];
  readonly isWatching: boolean;
  readonly sourceMaps: () => Map<string, string>;
}

/**
 * `require` for one spec file. Jest serves each request first. If it gave the plain file of a dependency, the worker
 * remembers that, and from then on the file is loaded here, into Jest's own registry, unless a mock could apply.
 */
export class Loader {
  #globals: unknown[] | undefined;

  constructor(
    private readonly cache: WorkerCache,
    readonly sandbox: Sandbox,
    private readonly requireWithJest: (from: string, name: string) => unknown,
    /** Whether this is the `require` of Jest's own modules. */
    readonly isInternal: boolean,
  ) {}

  /** The file's function in this spec's realm, or on Jest 29 the object that holds it. */
  instantiate({ script }: SharedFile): unknown {
    const { environment } = this.sandbox;
    const context = environment.getVmContext();
    if (!context) return undefined;
    this.#globals ??= GLOBALS.map((name) => environment.global[name]);
    return (script.runInContext(context) as (...globals: unknown[]) => unknown)(...this.#globals);
  }

  require(from: string, name: string, ofDependency?: Requests): unknown {
    const requests = ofDependency ?? this.cache.requestsOf(from, this.isInternal);
    const { requireWithJest, isInternal } = this;
    const { internals, isWatching } = this.sandbox;
    const request = requests.get(name);
    // Jest passes no name for a file that it loads by path, and a user's code may pass anything.
    if (request === null || typeof name !== 'string' || internals.isAutomocking() || !internals.isRunning())
      return requireWithJest(from, name);
    if (!request) return this.#learn(from, name, requests);
    if (!isInternal && internals.explicitMocks.has(request.moduleId)) return requireWithJest(from, name);

    const { file } = request;
    const registry = this.#registry();
    const known = registry.get(file.filename);
    // Checking every file would cost a sixth of the run, so outside watch mode only the entries that the project
    // requires are checked.
    const mayHaveChanged = !known && !isInternal && (isWatching || !ofDependency);
    if (mayHaveChanged && modifiedAt(file.filename) !== file.modified) {
      this.cache.clear();
      return requireWithJest(from, name);
    }
    const module = known ?? new DependencyModule(this, file, from, name, registry);
    const siblings = internals.recordsChildren && !isInternal ? registry.get(from)?.children : undefined;
    if (siblings && !(known && siblings.includes(module))) siblings.push(module);
    if (known) return known.exports;

    registry.set(file.filename, module);
    try {
      this.#run(request, module as DependencyModule);
    } catch (error) {
      registry.delete(file.filename);
      siblings?.splice(siblings.indexOf(module), 1);
      throw error;
    }
    return module.exports;
  }

  #registry(): Registry {
    const { internals } = this.sandbox;
    return this.isInternal ? internals.internalRegistry : internals.registry();
  }

  #run({ file, requests }: Request, module: DependencyModule): void {
    const { internals, injected, environment } = this.sandbox;
    const { filename, inspectsRequire, namesJest } = file;
    const jest = namesJest ? internals.jestObjectFor(filename) : undefined;
    const rest = injected.map((name) => (name === 'jest' ? jest : environment.global[name]));
    const require = inspectsRequire
      ? module.require
      : (name: string): unknown => this.require(filename, name, requests);
    const outer = internals.swapRunningFile(filename);
    try {
      const { exports, path } = module;
      const compiled = this.instantiate(file) as AnyFunction | Record<string, AnyFunction>;
      (typeof compiled === 'function' ? compiled : compiled[WRAPPED]!).call(
        exports,
        module,
        exports,
        require,
        path,
        filename,
        ...rest,
      );
    } catch (error) {
      internals.rethrow(error, module);
    } finally {
      internals.swapRunningFile(outer);
    }
    module.loaded = true;
  }

  #learn(from: string, name: string, requests: Requests): unknown {
    const { internals, resolver, sourceMaps } = this.sandbox;
    const exports = this.requireWithJest(from, name);
    const options = { conditions: internals.conditions };
    try {
      const moduleId = resolver.getModuleID(internals.virtualMocks, from, name, options);
      // What this spec has mocked says nothing of the next.
      if (internals.explicitMocks.has(moduleId)) return exports;
      requests.set(name, null);
      if (resolver.isCoreModule(name) || resolver.getMockModule(from, name, options)) return exports;
      const filename = resolver.resolveModule(from, name, options);
      const isPlain = this.#registry().get(filename)?.exports === exports && !sourceMaps().has(filename);
      const file = isPlain && this.cache.dependency(filename);
      if (file) requests.set(name, { file, moduleId, requests: this.cache.requestsOf(filename, this.isInternal) });
    } catch {
      // Jest serves some names that are no file, such as '@jest/globals'.
      requests.set(name, null);
    }
    return exports;
  }
}

/** Has the fields of Jest's `module`, and makes those that few files read only when they do. */
class DependencyModule {
  children: unknown[] = [];
  exports: unknown = {};
  filename: string;
  id: string;
  isPreloading = false;
  loaded = false;
  path: string;
  main: unknown;
  readonly #loader: Loader;
  readonly #from: string;
  readonly #name: string;
  readonly #registry: Registry;
  #paths: string[] | undefined;
  #require: unknown;

  constructor(loader: Loader, file: Dependency, from: string, name: string, registry: Registry) {
    this.id = this.filename = file.filename;
    this.path = file.directory;
    this.main = loader.sandbox.internals.mainModule();
    this.#loader = loader;
    this.#from = from;
    this.#name = name;
    this.#registry = registry;
  }

  get parent(): unknown {
    return this.#registry.get(this.#from) ?? null;
  }

  get paths(): string[] {
    const { resolver } = this.#loader.sandbox;
    return (this.#paths ??= [...resolver.getModulePaths(this.path), ...(resolver.getGlobalPaths?.(this.#name) ?? [])]);
  }

  set paths(paths: string[]) {
    this.#paths = paths;
  }

  get require(): unknown {
    return (this.#require ??= this.#loader.sandbox.internals.requireFor(this, this.#loader.isInternal));
  }
}
