import { createRequire } from 'node:module';
import { dirname, isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';
import { isModuleNamespaceObject } from 'node:util/types';
import { vi } from 'vitest';
import { type Fields, hasFields } from '../../../host/predicates';
import { dependencyOf, importedBy, packageAround } from '../../../host/packages';
import { wrap } from '../../../host/patching';
import { setEnv, unwatchedEnv } from '../../../host/set-env';
import { interceptExternals, watchHooks } from '../adapter/worker';
import type { Baseline } from './baseline';
import type { WatchedExports } from './exports';
import type { Leftovers } from './leftovers';
import { ALWAYS_FRESH, Registries } from './registries';

type EnvChange = readonly [name: string, before: string | undefined, after: string | undefined];

/** Watches Node load dependencies. They run only once in a worker, so what they do then has to last. */
export class Dependencies {
  /** Why the worker can serve no other spec file. */
  obstacle: string | undefined;
  readonly registries: Registries;
  readonly #fresh: readonly string[];
  readonly #packages = new Set<string>();
  /** What each import did to `process.env`, as `dotenv/config` does. That is done again for each spec file. */
  readonly #imported = new Map<string, EnvChange[]>();
  /** The project's own files that went past Vitest. */
  readonly #required = new Set<string>();
  #depth = 0;

  constructor(
    private readonly baseline: Baseline,
    private readonly exports: WatchedExports,
    private readonly leftovers: Leftovers,
    fresh: readonly string[],
    /** Whether the spec has put something in place of one of Node's functions. */
    private readonly isMocking: () => boolean,
  ) {
    this.#fresh = [...ALWAYS_FRESH, ...fresh];
    this.registries = new Registries(baseline);
    this.#watchImports();
    this.#watchRequires();
  }

  forgetRequired(): void {
    for (const filename of this.#required) delete createRequire(filename).cache[filename];
    this.#required.clear();
  }

  #watchImports(): void {
    interceptExternals(async (id, load) => {
      const known = this.#imported.get(id);
      for (const [name, before, after] of known ?? []) if (process.env[name] === before) setEnv(name, after);
      if (known) return load();
      const end = this.#beginLoad();
      try {
        const exports = await load();
        const filename = id.startsWith('file:') ? fileURLToPath(id) : id;
        const name = this.#notePackage(filename);
        if (!name && isAbsolute(filename)) this.obstacle = `Node has imported ${filename}`;
        if (name && filename.endsWith('.mjs')) this.registries.noteFile(name, filename, exports);
        this.#watchExports(exports, name);
        return exports;
      } catch (error) {
        this.obstacle = `${id} failed to load`;
        throw error;
      } finally {
        this.#imported.set(id, end());
      }
    });
  }

  #watchRequires(): void {
    const prototype = process.getBuiltinModule('node:module').prototype as NodeJS.Module & {
      load(filename: string): void;
    };
    wrap(prototype, 'load', (load, [filename], module) => {
      const end = this.#beginLoad();
      try {
        load(filename);
        const name = this.#notePackage(filename);
        if (name) this.registries.noteFile(name, filename, module.exports);
        else if (isModuleNamespaceObject(module.exports))
          this.obstacle = `${filename} is an ES module that was required`;
        else this.#required.add(filename);
        if (name && this.#depth === 1 && hasFields(module.exports)) this.exports.watch(module.exports, name);
      } finally {
        const changes = end();
        if (changes.length > 0) this.obstacle = `${filename} changed process.env`;
      }
    });
  }

  /** Vitest gives a CommonJS module as a proxy, whose `default` is the real thing. */
  #watchExports(exports: object, name: string | undefined): void {
    const { default: main } = exports as Fields;
    if (hasFields(main)) this.exports.watch(main, name);
    this.exports.watch(exports, name);
  }

  /** Gives the function to call when the load has ended, which tells what it did to `process.env`. */
  #beginLoad(): () => EnvChange[] {
    this.#depth++;
    if (this.#depth > 1) {
      return () => {
        this.#depth--;
        return [];
      };
    }
    if (vi.isFakeTimers()) this.obstacle = 'a dependency was loaded under fake timers';
    else if (this.isMocking()) this.obstacle = "a dependency was loaded while one of Node's functions was mocked";
    const contents = this.baseline.current();
    const keepExports = this.exports.exempt();
    const keepListeners = this.leftovers.exempt();
    const env = { ...unwatchedEnv() };
    const unwatch = watchHooks(() => (this.obstacle = 'a dependency added a hook as it was loaded'));
    return () => {
      this.#depth--;
      this.baseline.keepChangesSince(contents);
      keepExports();
      keepListeners();
      unwatch();
      return envChangesSince(env);
    };
  }

  /** Gives the name of the package that a file is in. */
  #notePackage(filename: string): string | undefined {
    const found = dependencyOf(filename);
    if (!found || this.#packages.has(found.directory)) return found?.name;
    const { name, directory } = found;
    this.#packages.add(directory);
    for (const it of [found, ...importedBy(directory)]) {
      if (this.#fresh.includes(it.name)) this.obstacle = `${it.name} has to be fresh`;
      const scope = packageAround(it === found ? dirname(filename) : it.directory);
      if (scope?.manifest.type === 'module') this.registries.noteEsmPackage(it.name, it.directory);
    }
    return name;
  }
}

export function envChangesSince(env: NodeJS.ProcessEnv): EnvChange[] {
  const now = unwatchedEnv();
  const names = Object.keys({ ...env, ...now }).filter((name) => env[name] !== now[name]);
  return names.map((name) => [name, env[name], now[name]]);
}
