import type { DynamicModule } from '../../metadata/types';
import { isObject } from '../../host/predicates';
import { type ModuleNode, isDynamic } from './module';

/** Which module a class or a dynamic-module object stands for. */
export class ModuleRegistry {
  readonly #exact = new Map<unknown, ModuleNode>();
  /** The first dynamic module of each class. `byContents` indexes them all, once two had to be compared. */
  readonly #variants = new Map<unknown, { first: DynamicModule; byContents?: Map<unknown, DynamicModule> }>();

  /**
   * @param earlier The registry of the plan that this one extends, or of the parent container.
   * @param hidden Modules of `earlier` that are to be forgotten.
   */
  constructor(
    private readonly mergesEqual: (() => boolean) | undefined,
    private readonly earlier: ModuleRegistry | undefined,
    private readonly hidden?: ReadonlySet<ModuleNode | undefined>,
  ) {}

  add(definition: unknown, module: ModuleNode): void {
    this.#exact.set(definition, module);
    if (!isDynamic(definition)) return;
    const variants = this.#variants.get(definition.module);
    if (variants) variants.byContents?.set(contentsOf(definition), definition);
    else this.#variants.set(definition.module, { first: definition });
  }

  /** The module that importing `definition` again would give. */
  same(definition: unknown): ModuleNode | undefined {
    return this.#exact.get(definition) ?? this.#equal(definition) ?? this.#unlessHidden(this.earlier?.same(definition));
  }

  /** Like `same`, but a class also names the first of its dynamic modules. */
  named(definition: unknown): ModuleNode | undefined {
    return (
      this.same(definition) ??
      this.#exact.get(this.#variants.get(definition)?.first) ??
      this.#unlessHidden(this.earlier?.named(definition))
    );
  }

  #unlessHidden(module: ModuleNode | undefined): ModuleNode | undefined {
    return this.hidden?.has(module) ? undefined : module;
  }

  #equal(definition: unknown): ModuleNode | undefined {
    if (!isDynamic(definition)) return undefined;
    const variants = this.#variants.get(definition.module);
    if (!variants || !this.mergesEqual?.()) return undefined;
    variants.byContents ??= new Map([[contentsOf(variants.first), variants.first]]);
    return this.#exact.get(variants.byContents.get(contentsOf(definition)));
  }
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
      if (ancestors.includes(value)) return 'circular';
      ancestors.push(value);
      return value;
    });
  } catch {
    // A module that JSON cannot hold is equal only to itself.
    return definition;
  }
}
