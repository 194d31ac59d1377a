import type { EnhancerKind } from '../metadata/enhancers';
import { classOf, hasFields, isForwardRef } from '../metadata/predicates';
import type { BindingKind, Origin, Recipe } from './binding';
import type { Mocker } from './module';

export type OverrideTarget = 'provider' | 'middleware' | EnhancerKind;

/** Either `recipe` replaces the original, or `wrap` is applied to each instance of it. */
export interface Override {
  readonly target: OverrideTarget;
  readonly token: unknown;
  readonly origin: Origin;
  /** Child containers do not inherit it. */
  readonly local?: boolean;
  readonly recipe?: Recipe;
  readonly wrap?: (real: unknown, kind: BindingKind) => unknown;
}

/** Either `replacement` takes the module's place, or `mock` makes a double for each of its exports. */
export interface ModuleOverride {
  readonly target: 'module';
  readonly token: unknown;
  readonly replacement?: unknown;
  readonly mock?: Mocker;
}

export type AnyOverride = Override | ModuleOverride;

/** The overrides of one compile, and which of them have matched. The last one for a token wins. */
export class Overrides {
  readonly #providers = new Map<unknown, Override>();
  /** As in Nest, the four kinds share a table: `overrideGuard` replaces a pipe as well. */
  readonly #enhancers = new Map<unknown, Override>();
  readonly #middleware = new Map<unknown, Override>();
  readonly #modules = new Map<unknown, ModuleOverride>();
  readonly #used = new Set<AnyOverride>();
  #replacements: WeakSet<object> | undefined;

  constructor(readonly all: readonly AnyOverride[] = []) {
    for (const override of all) {
      const token = isForwardRef(override.token) ? override.token.forwardRef() : override.token;
      if (override.target === 'module') this.#modules.set(token, override);
      else if (override.target === 'provider') this.#providers.set(token, override);
      else if (override.target === 'middleware') this.#middleware.set(token, override);
      else this.#enhancers.set(token, override);
    }
  }

  get touchesEnhancers(): boolean {
    return this.#enhancers.size > 0;
  }

  hasProvider(token: unknown): boolean {
    return this.#providers.has(token);
  }

  provider(token: unknown): Override | undefined {
    return this.#use(this.#providers.get(token));
  }

  /** Matches a class, one instance, or the instances of exactly one class. */
  enhancer(enhancer: unknown): Override | undefined {
    if (!this.touchesEnhancers || this.#replacements?.has(enhancer as object)) return undefined;
    return this.#use(this.#enhancers.get(enhancer) ?? this.#enhancers.get(classOf(enhancer)));
  }

  /** Notes what an enhancer override gave, which may be of the very class that it replaces. */
  noteReplacement(instance: unknown): unknown {
    if (hasFields(instance)) (this.#replacements ??= new WeakSet()).add(instance);
    return instance;
  }

  middleware(token: unknown): Override | undefined {
    return this.#use(this.#middleware.get(token));
  }

  /** The first match among the names that one import goes by. */
  module(...names: unknown[]): ModuleOverride | undefined {
    if (this.#modules.size === 0) return undefined;
    return this.#use(this.#modules.get(names.find((name) => this.#modules.has(name))));
  }

  unused(): AnyOverride[] {
    if (this.#used.size === this.all.length) return [];
    const tables = [this.#providers, this.#enhancers, this.#middleware, this.#modules];
    return tables.flatMap((table) => [...table.values()].filter((override) => !this.#used.has(override)));
  }

  #use<T extends AnyOverride>(override: T | undefined): T | undefined {
    if (override) this.#used.add(override);
    return override;
  }
}
