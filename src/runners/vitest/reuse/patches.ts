import { hasFields } from '../../../metadata/predicates';

const { isProxy } = process.getBuiltinModule('node:util').types;
const { ownKeys, getOwnPropertyDescriptor } = Reflect;

/** Finds the functions that a spec has assigned to a dependency, as in `axios.get = vi.fn()`, and takes them out. */
export class Patches {
  readonly #originals = new Map<object, Map<PropertyKey, PropertyDescriptor>>();

  /** Watches what a module exports, with the statics and the methods of its classes. */
  watch(exports: object): void {
    const exported = ownKeys(exports).map((key): unknown => getOwnPropertyDescriptor(exports, key)?.value);
    for (const value of [exports, ...exported]) {
      this.#remember(value);
      if (typeof value === 'function') this.#remember(value.prototype);
    }
  }

  /**
   * @param isProjects Whether a function is a mock or the project's code, and not a dependency's own.
   * @returns `false` if a function has been replaced by one whose origin cannot be told.
   */
  undo(isProjects: (value: unknown) => boolean): boolean {
    for (const [target, originals] of this.#originals) {
      for (const key of ownKeys(target)) {
        const now = getOwnPropertyDescriptor(target, key)!;
        const original = originals.get(key);
        const put: unknown = now.value ?? now.get;
        if (put === (original?.value ?? original?.get)) continue;
        if (typeof original?.value === 'function' && isBound(put)) return false;
        if (!isProjects(put)) continue;
        if (original) Reflect.defineProperty(target, key, original);
        else Reflect.deleteProperty(target, key);
      }
    }
    return true;
  }

  #remember(target: unknown): void {
    if (!hasFields(target) || isProxy(target) || ArrayBuffer.isView(target) || Array.isArray(target)) return;
    if (this.#originals.has(target) || !Object.isExtensible(target)) return;
    this.#originals.set(target, new Map(ownKeys(target).map((key) => [key, getOwnPropertyDescriptor(target, key)!])));
  }
}

/** Such a function does not show its code. */
export function isBound(value: unknown): boolean {
  return typeof value === 'function' && String(getOwnPropertyDescriptor(value, 'name')?.value).startsWith('bound ');
}
