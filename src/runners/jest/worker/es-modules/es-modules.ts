import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { compileFunction } from 'node:vm';
import { attempt } from '../../../../host/attempt';
import type { Fields } from '../../../../metadata/predicates';
import type { Sandbox } from '../../adapter/runtime-class';
import type { WorkerCache } from '../worker-cache';
import { type Getter, Namespace, namespaceOf } from './namespace';
import { type ImportRequest, resolveImport } from './resolve';
import type { Rewritten } from './rewrite';

export type EsModuleBody = (host: object, ...imports: object[]) => Generator<Getter[], void, unknown>;

const hasEsSource = new Map<string, boolean>();

/** Runs the ES modules of one spec file as Node's `require` would. They live in Jest's registry like any other module. */
export class EsModules {
  /** By Jest's `module`, and by the namespace's objects. */
  readonly #namespaces = new WeakMap<object, Namespace>();
  readonly #loading: Namespace[] = [];
  #depth = 0;

  constructor(
    private readonly sandbox: Sandbox,
    private readonly cache: WorkerCache,
    private readonly require: (from: string, name: string) => unknown,
  ) {
    // Jest's automock passes over getters.
    sandbox.internals.automockAs((value) => (this.#namespaces.has(value as object) ? { ...(value as object) } : value));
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
    if (awaitsAt) {
      const fix = 'Fix: mock the package with jest.mock() and a factory, or run the spec as an ES module.';
      const message = `${filename}:${awaitsAt} has a top-level await, so require() cannot load it, in Node either.\n${fix}`;
      throw this.#error('Error', message, 'ERR_REQUIRE_ASYNC_MODULE');
    }
    const loaded: Fields[] = [];
    const sources = imports.map(
      ({ specifier }, index) =>
        (): Fields =>
          (loaded[index] ??= this.#import(filename, specifier)),
    );
    // In a cycle, another module may call one of this module's functions before its imports are loaded.
    const early = sources.map((source) => new Proxy({}, { get: (_, name) => source()[name] }));
    const steps = body(this.#hostFor(filename), ...early);
    const getters = steps.next().value!;
    const own = new Map(exports.map((name, index) => [name, getters[index]!]));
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
        const missing = this.#namespaces.get(source)?.isSettled ? names.find((name) => !(name in source)) : undefined;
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
    steps.next();
    if (own.has('module.exports')) module.exports = namespace.object['module.exports'];
  }

  #request(from: string, specifier: string): ImportRequest {
    const key = `${from}\0${specifier}`;
    const { imports } = this.cache;
    if (!imports.has(key)) imports.set(key, resolveImport(this.sandbox, from, specifier));
    return imports.get(key)!;
  }

  #import(from: string, specifier: string): Fields {
    const request = this.#request(from, specifier);
    const { name, filename = '', detour, isMissing, hasManualMock } = request;
    // A spec names its mocks as `require` would.
    const isMocked =
      hasManualMock || ((isMissing || detour) && attempt(() => this.sandbox.resolver.explicitMock(request)));
    if (isMissing && !isMocked) throw this.#notFound(request);
    const exports = this.require(from, isMocked ? name : (detour ?? name));
    const module = this.sandbox.internals.registry().get(filename);
    const isReal = module !== undefined && module.exports === exports;
    const namespace = this.#namespaces.get(isReal ? module : (exports as object));
    return namespace?.object ?? namespaceOf(exports, () => !isReal || isEsSource(filename));
  }

  #hostFor(filename: string): object {
    const resolve = (specifier: string): string => {
      const request = this.#request(filename, specifier);
      if (/^(\.{0,2}\/|\w+:)/.test(specifier)) return new URL(specifier, pathToFileURL(filename)).href;
      if (request.isMissing) throw this.#notFound(request);
      return request.filename ? pathToFileURL(request.filename).href : `node:${specifier}`;
    };
    let meta: object | undefined;
    return {
      import: (specifier: string) => this.#import(filename, specifier),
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

  #notFound({ name, from }: ImportRequest): Error {
    const kind = /^[./]/.test(name) ? 'module' : 'package';
    return this.#error('Error', `Cannot find ${kind} '${name}' imported from ${from}`, 'ERR_MODULE_NOT_FOUND');
  }

  #error(type: string, message: string, code?: string): Error {
    return Object.assign(new (this.sandbox.environment.global[type] as typeof Error)(message), code && { code });
  }
}

function isEsSource(filename: string): boolean {
  if (!hasEsSource.has(filename))
    hasEsSource.set(filename, !attempt(() => compileFunction(readFileSync(filename, 'utf8'))));
  return hasEsSource.get(filename)!;
}
