import type { EnhancerKind } from '../../metadata/read/enhancers';
import type { CallSite } from '../../errors/places';
import { classOf, hasFields, isObject } from '../../host/predicates';
import { isForwardRef } from '../../metadata/read/forward-ref';
import { pushTo } from '../../host/push-to';
import type { InjectionToken, Type } from '../../metadata/types';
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
  /** What `getMock` gives if the provider has no single instance. */
  readonly allInstances?: () => unknown;
  /** Is told of each class or recipe that it takes the place of. */
  readonly replaces?: (original: unknown) => void;
}

/** Which forms of a module class an override means. */
export interface WhichModule {
  /** Those that provide this token, such as that of a named connection. */
  readonly providing?: InjectionToken;
  /** Those in the imports of this module. */
  readonly importedBy?: Type;
}

/** Either `replacement` takes the module's place, or `mock` makes a double for each of its exports. */
export interface ModuleOverride {
  readonly target: 'module';
  readonly token: unknown;
  readonly which?: WhichModule | undefined;
  readonly replacement?: unknown;
  readonly mock?: Mocker;
}

export type AnyOverride = (Override | ModuleOverride) & { readonly place?: CallSite };

/** The overrides of one compile, and which of them have matched. The last one for a token wins. */
export class Overrides {
  /** The imports that each module override has taken the place of. */
  readonly replaced = new Map<ModuleOverride, unknown[]>();
  readonly #providers = new Map<unknown, Override>();
  /** As in Nest, the four kinds share a table: `overrideGuard` replaces a pipe as well. */
  readonly #enhancers = new Map<unknown, Override>();
  readonly #middleware = new Map<unknown, Override>();
  readonly #modules = new Map<unknown, ModuleOverride[]>();
  readonly #used = new Set<AnyOverride>();
  #replacements: WeakSet<object> | undefined;

  constructor(readonly all: readonly AnyOverride[] = []) {
    for (const override of all) {
      const token = isForwardRef(override.token) ? override.token.forwardRef() : override.token;
      if (override.target === 'module') pushTo(this.#modules, token, override);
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

  /** As in Nest a controller is never replaced, but it can be wrapped. */
  controller(type: unknown): Override | undefined {
    return this.#providers.get(type)?.wrap ? this.provider(type) : undefined;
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

  /** The overrides of one import, which may be named by its entry, its definition or its class. The latest is first. */
  modules(...names: unknown[]): readonly ModuleOverride[] {
    return this.#modules.size === 0 ? [] : names.flatMap((name) => this.#modules.get(name)?.toReversed() ?? []);
  }

  /** What the module overrides name. */
  moduleTokens(): unknown[] {
    return [...this.#modules.keys()];
  }

  /** The module overrides that name a class, and may mean only some of its dynamic modules. */
  selective(): ModuleOverride[] {
    const mayBeForm = ({ token, which, replacement }: ModuleOverride): boolean =>
      typeof token === 'function' && (which !== undefined || isObject(replacement));
    return [...this.#modules.values()].flat().filter(mayBeForm);
  }

  /** Marks all the overrides that match an import as used, so that one hidden by a later one draws no warning. */
  noteUse(matching: readonly ModuleOverride[], definition: unknown): void {
    for (const override of matching) this.#used.add(override);
    if (matching[0]) pushTo(this.replaced, matching[0], definition);
  }

  unused(): AnyOverride[] {
    if (this.#used.size === this.all.length) return [];
    const tables = [this.#providers, this.#enhancers, this.#middleware];
    // Only the last override of a module is reported, and those that name a form: a spec may override a shared one.
    const modules = [...this.#modules.values()].flatMap((list) =>
      list.filter((it) => it === list.at(-1) || it.which !== undefined),
    );
    return [...tables.flatMap((table) => [...table.values()]), ...modules].filter((it) => !this.#used.has(it));
  }

  #use<T extends AnyOverride>(override: T | undefined): T | undefined {
    if (override) this.#used.add(override);
    return override;
  }
}
