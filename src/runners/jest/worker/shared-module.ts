import type { Request } from '../adapter/resolver';
import type { Registry } from '../adapter/runtime';
import type { Sandbox } from '../adapter/runtime-class';
import type { ReadyFile } from './worker-cache';

/** Has the fields of Jest's `module`, and makes those that few files read only when they do. */
export class SharedModule {
  children: unknown[] = [];
  exports: unknown = {};
  filename: string;
  id: string;
  isPreloading = false;
  loaded = false;
  path: string;
  main: unknown;
  readonly #loader: { readonly sandbox: Sandbox; readonly isInternal: boolean };
  readonly #request: Request;
  readonly #registry: Registry;
  #paths: string[] | undefined;
  #require: unknown;

  constructor(
    loader: { readonly sandbox: Sandbox; readonly isInternal: boolean },
    file: ReadyFile,
    request: Request,
    registry: Registry,
  ) {
    this.id = this.filename = file.filename;
    this.path = file.directory;
    this.main = loader.sandbox.internals.mainModule();
    this.#loader = loader;
    this.#request = request;
    this.#registry = registry;
  }

  get parent(): unknown {
    return this.#registry.get(this.#request.from) ?? null;
  }

  get paths(): string[] {
    return (this.#paths ??= this.#loader.sandbox.resolver.lookupPaths(this.path, this.#request.name));
  }

  set paths(paths: string[]) {
    this.#paths = paths;
  }

  get require(): unknown {
    return (this.#require ??= this.#loader.sandbox.internals.requireFor(this, this.#loader.isInternal));
  }
}

// Jest's modules are plain objects, which a file may find out through `module.parent` or `require.cache`.
SharedModule.prototype.constructor = Object;
