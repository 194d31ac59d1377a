import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { compileFunction } from 'node:vm';
import { attempt } from '../../../../host/attempt';
import { getOrMake } from '../../../../host/get-or-make';
import { ignore } from '../../../../host/ignore';
import { type Fields, hasFields } from '../../../../host/predicates';
import { dependencyOf } from '../../../../host/packages';
import type { Sandbox } from '../../adapter/runtime-class';
import type { WorkerCache } from '../worker-cache';
import { type Getter, Namespace, namespaceOf } from './namespace';
import { type ImportRequest, resolveImport } from './resolve';
import type { Rewritten } from './rewrite';

/** What a rewritten module is given, and where it puts the getters of its exports. */
interface Host {
  readonly import: (specifier: unknown) => Promise<unknown>;
  readonly meta: object;
  getters: Getter[];
}

export type EsModuleBody = (host: Host, ...imports: object[]) => { next(sent?: unknown): unknown };

const hasEsSource = new Map<string, boolean>();

/** Runs the ES modules of one spec file as Node would. They live in Jest's registry like any other module. */
export class EsModules {
  /** By Jest's `module`, and by the namespace's objects. */
  readonly #namespaces = new WeakMap<object, Namespace>();
  readonly #loading: Namespace[] = [];
  /** What stands for the exports of any other module. */
  readonly #standIns = new WeakMap<object, Fields>();
  /** By namespace, the end of each module that awaits at its top level, or imports one that does. */
  readonly #endings = new WeakMap<object, Promise<unknown>>();
  /** The file that an import() is about to load, perhaps through static imports. Only such a one may await. */
  #awaited: string | undefined;
  #depth = 0;

  constructor(
    private readonly sandbox: Sandbox,
    private readonly cache: WorkerCache,
    private readonly require: (from: string, name: string) => unknown,
  ) {
    // Jest's automock passes over getters.
    sandbox.internals.automockAs((value) => (this.#namespaces.has(value as object) ? { ...(value as object) } : value));
  }

  /** Does what import() does in the file `from`. */
  import(from: string, specifier: unknown): Promise<unknown> {
    const { environment, specSource } = this.sandbox;
    return (environment.global.Promise as PromiseConstructor).resolve().then(async () => {
      const name = String(specifier);
      if (!environment.getVmContext()) throw new Error(`${from} imports '${name}' after its spec file has ended.`);
      if (specSource.includes('.unstable_mockModule('))
        throw this.#error(
          'Error',
          'jest.unstable_mockModule() needs --experimental-vm-modules.\nFix: use jest.mock().',
        );
      const namespace = this.#import(from, name, true);
      await this.#endings.get(namespace);
      return namespace;
    });
  }

  run(
    module: { filename: string; exports: unknown },
    { imports, exports, awaitsAt }: Rewritten,
    body: EsModuleBody,
  ): void {
    const { filename } = module;
    // Jest takes any SyntaxError that is thrown below a file with `import` in its code to be about that.
    const { transforms } = this.sandbox.internals;
    transforms.set(filename, { ...transforms.get(filename), code: '' });
    const mayAwait = this.#awaited === filename;
    if (awaitsAt && !mayAwait) throw this.#cannotRequire(`${filename}:${awaitsAt} has a top-level await`);
    const loaded: Fields[] = [];
    const sources = imports.map(
      ({ specifier }, index) =>
        (): Fields =>
          (loaded[index] ??= this.#import(filename, specifier, mayAwait)),
    );
    // In a cycle, another module may call one of this module's functions before its imports are loaded.
    const early = sources.map((source) => new Proxy({}, { get: (_, name) => source()[name] }));
    const host = this.#hostFor(filename);
    const steps = body(host, ...early);
    steps.next();
    const own = new Map(exports.map((name, index) => [name, host.getters[index]!]));
    const namespace = new Namespace(
      own,
      sources.filter((_, index) => imports[index]!.isStar),
    );
    for (const key of [module, namespace.object, namespace.required]) this.#namespaces.set(key, namespace);
    module.exports = namespace.required;
    steps.next();

    this.#depth++;
    try {
      for (const [index, { specifier, names }] of imports.entries()) {
        const source = sources[index]!();
        const missing = this.#namespaces.get(source)?.isSettled
          ? names.find((name) => !isExported(source, name))
          : undefined;
        if (missing)
          throw this.#error(
            'SyntaxError',
            `The requested module '${specifier}' does not provide an export named '${missing}'`,
          );
        steps.next(source);
      }
      namespace.settle(false);
      if (!namespace.isSettled) this.#loading.push(namespace);
      if (this.#depth === 1) for (const it of this.#loading.splice(0)) it.settle(true);
    } finally {
      this.#depth--;
      if (this.#depth === 0) this.#loading.length = 0;
    }
    const pending = loaded.flatMap((source) => this.#endings.get(source) ?? []);
    if (pending.length > 0 && !mayAwait) throw this.#cannotRequire(`${filename} imports a module that awaits`);
    if (pending.length > 0 || awaitsAt) {
      const ending = Promise.all(pending).then(() => steps.next());
      // The importer gets the error, unless another of its imports has failed first.
      ending.catch(ignore);
      this.#endings.set(namespace.object, ending);
      return;
    }
    steps.next();
    if (own.has('module.exports')) module.exports = namespace.object['module.exports'];
  }

  #request(from: string, specifier: string): ImportRequest {
    return getOrMake(this.cache.imports, `${from}\0${specifier}`, () => resolveImport(this.sandbox, from, specifier));
  }

  #import(from: string, specifier: string, mayAwait: boolean): Fields {
    const request = this.#request(from, specifier);
    const { name, filename = '', detour, isMissing, hasManualMock } = request;
    // A spec names its mocks as `require` would.
    const isMocked =
      hasManualMock || ((isMissing || detour) && attempt(() => this.sandbox.resolver.explicitMock(request)));
    if (isMissing && !isMocked) throw this.#notFound(request);
    this.#awaited = mayAwait ? filename : undefined;
    const exports = this.require(from, isMocked ? name : (detour ?? name));
    this.#awaited = undefined;
    const module = this.sandbox.internals.registry().get(filename);
    const isReal = module !== undefined && module.exports === exports;
    const namespace = this.#namespaces.get(isReal ? module : (exports as object));
    if (namespace) return namespace.object;
    const standIn =
      this.#standIns.get(exports as object) ?? namespaceOf(exports, () => !isReal || isEsSource(filename));
    if (hasFields(exports)) this.#standIns.set(exports, standIn);
    return standIn;
  }

  #hostFor(filename: string): Host {
    const resolve = (specifier: string): string => {
      const request = this.#request(filename, specifier);
      if (/^(\.{0,2}\/|\w+:)/.test(specifier)) return new URL(specifier, pathToFileURL(filename)).href;
      if (request.isMissing) throw this.#notFound(request);
      return request.filename ? pathToFileURL(request.filename).href : `node:${specifier}`;
    };
    let meta: object | undefined;
    return {
      getters: [],
      import: (specifier) => this.import(filename, specifier),
      get meta(): object {
        return (meta ??= {
          __proto__: null,
          dirname: dirname(filename),
          filename,
          resolve,
          url: pathToFileURL(filename).href,
        });
      },
    };
  }

  #cannotRequire(reason: string): Error {
    const fix = 'Fix: load it with import(), or mock the package with jest.mock() and a factory.';
    const message = `${reason}, so require() cannot load it, in Node either.\n${fix}`;
    return this.#error('Error', message, 'ERR_REQUIRE_ASYNC_MODULE');
  }

  #notFound({ name, from }: ImportRequest): Error {
    const kind = /^[./]/.test(name) ? 'module' : 'package';
    return this.#error('Error', `Cannot find ${kind} '${name}' imported from ${from}`, 'ERR_MODULE_NOT_FOUND');
  }

  #error(type: string, message: string, code?: string): Error {
    return Object.assign(new (this.sandbox.environment.global[type] as typeof Error)(message), code && { code });
  }
}

function isExported(namespace: Fields, name: string): boolean {
  return Object.prototype.propertyIsEnumerable.call(namespace, name);
}

/** Whether Node would get an ES module here. The project's own TypeScript is CommonJS once it is built. */
function isEsSource(filename: string): boolean {
  if (!dependencyOf(filename) && /\.c?tsx?$/.test(filename)) return false;
  return getOrMake(hasEsSource, filename, () => !attempt(() => compileFunction(readFileSync(filename, 'utf8'))));
}
