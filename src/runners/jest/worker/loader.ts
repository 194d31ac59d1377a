import { type Registry, type Require, unwrap } from '../adapter/runtime';
import type { Sandbox } from '../adapter/runtime-class';
import { isForStackTraces, rememberingSourceMap } from '../adapter/source-maps';
import { type EsModuleBody, EsModules } from './es-modules/es-modules';
import { SharedModule } from './shared-module';
import {
  type KnownRequest,
  type Requests,
  type SharedFile,
  type WorkerCache,
  modifiedAt,
  usesOf,
} from './worker-cache';

/**
 * `require` for one spec file. Jest serves each request first. If it gave a plain file, the worker remembers that, and
 * from then on the file is loaded here, into Jest's own registry, unless a mock could apply.
 */
export class Loader {
  readonly #requireWithJest: Require;
  #esModules: EsModules | undefined;

  constructor(
    private readonly cache: WorkerCache,
    readonly sandbox: Sandbox,
    /** Whether this is the `require` of Jest's own modules. */
    readonly isInternal: boolean,
  ) {
    this.#requireWithJest = sandbox.internals.ownRequire(isInternal);
  }

  get esModules(): EsModules {
    this.#esModules ??= new EsModules(this.sandbox, this.cache, this.require.bind(this));
    return this.#esModules;
  }

  /** The file's function in this spec's realm, or on Jest 29 the object that holds it. */
  instantiate({ script, esModule }: SharedFile): unknown {
    const context = this.sandbox.environment.getVmContext();
    if (!context) return undefined;
    const compiled: unknown = script.runInContext(context);
    if (!esModule) return compiled;
    return (module: NodeJS.Module): void => this.esModules.run(module, esModule, compiled as EsModuleBody);
  }

  require(from: string, name: string, requests = this.cache.requestsOf(from, this.isInternal)): unknown {
    const { isInternal, sandbox } = this;
    const { internals, resolver } = sandbox;
    if (isInternal && isForStackTraces(from, name)) return rememberingSourceMap(from);
    const request = requests.get(name);
    // Jest passes no name for a file that it loads by path, and a user's code may pass anything.
    if (request === null || typeof name !== 'string' || internals.isAutomocking() || !internals.isRunning())
      return this.#requireWithJest(from, name);
    if (!request) return this.#learn(from, name, requests);
    if (!isInternal && resolver.explicitMock(request) !== undefined) return this.#requireWithJest(from, name);

    const { file } = request;
    const registry = this.#registry();
    const known = registry.get(file.filename);
    if (!known && usesOf(file).inspectsModule) return this.#requireWithJest(from, name);
    // Checking every file would cost a sixth of the run, so outside watch mode a dependency's inner files are trusted.
    const mayHaveChanged = !known && !isInternal && (sandbox.isWatching || !request.isWithinDependencies);
    if (mayHaveChanged && modifiedAt(file.filename) !== file.modified) {
      this.cache.clear();
      return this.#requireWithJest(from, name);
    }
    const module = known ?? new SharedModule(this, file, { from, name }, registry);
    const siblings = internals.recordsChildren && !isInternal ? registry.get(from)?.children : undefined;
    if (siblings && !(known && siblings.includes(module))) siblings.push(module);
    if (known) return known.exports;

    registry.set(file.filename, module);
    try {
      this.#run(request, module as SharedModule);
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

  #run({ file, requests }: KnownRequest, module: SharedModule): void {
    const { internals, injected, environment } = this.sandbox;
    const { filename, transformed } = file;
    const { inspectsRequire, namesJest } = usesOf(file);
    if (transformed) internals.transforms.set(filename, transformed);
    if (transformed?.sourceMapPath) internals.sourceMaps.set(filename, transformed.sourceMapPath);
    const jest = namesJest ? internals.jestObjectFor(filename) : undefined;
    const rest = injected.map((name) => (name === 'jest' ? jest : environment.global[name]));
    const require = inspectsRequire
      ? module.require
      : (name: string): unknown => this.require(filename, name, requests);
    const outer = internals.swapRunningFile(filename);
    try {
      const { exports, path } = module;
      const body = unwrap(this.instantiate(file));
      body.call(exports, module, exports, require, path, filename, ...rest);
    } catch (error) {
      internals.rethrow(error, module);
    } finally {
      internals.swapRunningFile(outer);
    }
    module.loaded = true;
  }

  #learn(from: string, name: string, requests: Requests): unknown {
    const { cache, sandbox, isInternal } = this;
    const { resolver } = sandbox;
    const request = { from, name };
    const exports = this.#requireWithJest(from, name);
    try {
      // What this spec has mocked says nothing of the next.
      if (!isInternal && resolver.explicitMock(request) !== undefined) return exports;
      requests.set(name, null);
      if (resolver.isBuiltIn(name) || resolver.hasManualMock(request)) return exports;
      const filename = resolver.fileOf(request);
      if (!filename || this.#registry().get(filename)?.exports !== exports) return exports;
      const file = cache.ready(filename, isInternal ? undefined : sandbox.internals.transforms.get(filename));
      if (file) requests.set(name, cache.requestFor(from, name, file, isInternal));
    } catch {
      // Jest serves some names that are no file, such as those of virtual mocks.
      requests.set(name, null);
    }
    return exports;
  }
}
