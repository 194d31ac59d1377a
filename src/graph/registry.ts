import type { DynamicModule } from '../metadata/types';
import { isObject } from '../metadata/values';
import type { ModuleNode } from './model';

/** Which module a class or a dynamic-module object stands for. */
export class ModuleRegistry {
  readonly #exact = new Map<unknown, ModuleNode>();
  /** The dynamic modules of each class, and once they had to be compared, the same by contents. */
  readonly #variants = new Map<unknown, { first: DynamicModule; byContents?: Map<unknown, DynamicModule> }>();

  constructor(
    private readonly mergesEqual: (() => boolean) | undefined,
    private readonly parent: ModuleRegistry | undefined,
  ) {}

  add(definition: unknown, module: ModuleNode): void {
    this.#exact.set(definition, module);
    if (!isDynamic(definition)) return;
    const variants = this.#variants.get(definition.module);
    if (variants) variants.byContents?.set(contentsOf(definition), definition);
    else this.#variants.set(definition.module, { first: definition });
  }

  remove(modules: ReadonlySet<ModuleNode>): void {
    for (const [definition, module] of this.#exact) if (modules.has(module)) this.#exact.delete(definition);
  }

  /** The module that importing `definition` again would give. */
  same(definition: unknown): ModuleNode | undefined {
    return this.#exact.get(definition) ?? this.#equal(definition) ?? this.parent?.same(definition);
  }

  /** Like `same`, but a class also names the first of its dynamic modules. */
  named(definition: unknown): ModuleNode | undefined {
    return (
      this.same(definition) ?? this.#exact.get(this.#variants.get(definition)?.first) ?? this.parent?.named(definition)
    );
  }

  #equal(definition: unknown): ModuleNode | undefined {
    if (!isDynamic(definition)) return undefined;
    const variants = this.#variants.get(definition.module);
    if (!variants || !this.mergesEqual?.()) return undefined;
    variants.byContents ??= new Map([[contentsOf(variants.first), variants.first]]);
    return this.#exact.get(variants.byContents.get(contentsOf(definition)));
  }
}

export function isDynamic(definition: unknown): definition is DynamicModule {
  return isObject(definition) && typeof definition.module === 'function';
}

/** Text that is equal for the dynamic modules that Nest 10, and `deep-hash` later, would merge. */
function contentsOf(definition: DynamicModule): unknown {
  const ancestors: unknown[] = [];
  try {
    return JSON.stringify({ ...definition, module: undefined }, function (this: unknown, _key, value: unknown) {
      if (typeof value === 'function') return /^class\s/.test(String(value)) ? value.name : String(value);
      if (typeof value === 'symbol' || typeof value === 'bigint') return String(value);
      if (!isObject(value)) return value;
      ancestors.length = ancestors.indexOf(this) + 1;
      return ancestors.includes(value) ? 'circular' : (ancestors.push(value), value);
    });
  } catch {
    // What cannot be written down is equal only to itself.
    return definition;
  }
}
