// What dependencies export. Only a change that is made while a dependency loads is known to be a dependency's own.
import { attempt } from '../../../host/attempt';
import { PATCH_OF } from '../../../host/patch-of';
import { type Fields, hasFields } from '../../../host/predicates';
import { beforeCall } from '../../../host/patching';

const { isProxy } = process.getBuiltinModule('node:util').types;
const { ownKeys, getOwnPropertyDescriptor, defineProperty, deleteProperty } = Reflect;

type Field = PropertyDescriptor | undefined;

interface Change {
  readonly target: object;
  readonly key: PropertyKey;
  readonly original: Field;
  readonly now: Field;
}

/** Watches what modules export, and the functions of that: the members of objects, and the statics and methods of classes. */
export class WatchedExports {
  readonly #originals = new Map<object, Map<PropertyKey, PropertyDescriptor>>();
  /** Where other values than functions count too. An instance of a class has state of its own. */
  readonly #modules = new Set<object>();
  readonly #zodPrototypes = new Set<unknown>();
  /** For each call of a static setter, what undoes it and tells whether it could. */
  readonly #undo: (() => boolean)[] = [];

  /** @param name That of the package. */
  watch(exports: object, name?: string): void {
    const members = ownKeys(exports).map((key): unknown => getOwnPropertyDescriptor(exports, key)?.value);
    for (const it of [exports, ...members]) {
      this.#watchFields(it);
      if (typeof it !== 'function') continue;
      this.#watchFields(it.prototype);
      if (name === 'zod') this.#zodPrototypes.add(it.prototype);
    }
    if (typeof exports === 'function' || Object.getPrototypeOf(exports) === Object.prototype)
      this.#modules.add(exports);
  }

  /** Call before a dependency loads, and the result afterwards: what it changes then is there to stay. */
  exempt(): () => void {
    const earlier = this.#changes();
    const settings = this.#undo.length;
    return () => {
      this.#undo.splice(settings);
      for (const { target, key, now } of this.#changes()) {
        // A change on top of the spec's is not kept, since it may wrap that.
        if (!earlier.some((it) => it.target === target && it.key === key)) this.#keep(target, key, now);
      }
    };
  }

  /**
   * Takes out what a spec has assigned to a dependency, as in `axios.get = vi.fn()`. Any other change may be that of a
   * dependency which takes it to be still there, so then the worker is to be replaced.
   * @param seemsProjects Whether a value is a mock, or looks like the project's code.
   * @returns The name of a field that has such a change.
   */
  restore(seemsProjects: (value: unknown) => boolean): string | undefined {
    const undone = this.#undo.toReversed().map((undo) => undo());
    this.#undo.length = 0;
    for (const { target, key, original, now } of this.#changes()) {
      if (isOwnPatch(now, original)) continue;
      if (!original && this.#isZods(target) && !seemsProjects(codeOf(now))) {
        this.#keep(target, key, now);
        continue;
      }
      // A getter that has left its value in its place can do so again.
      const mayPutBack = original?.get !== undefined || seemsProjects(codeOf(now));
      if (!mayPutBack) return String(key);
      const isBack = original ? defineProperty(target, key, original) : deleteProperty(target, key);
      if (!isBack) return String(key);
    }
    return undone.includes(false) ? 'a setter' : undefined;
  }

  /** zod gives its classes and schemas their methods on first use, and only once. */
  #isZods(target: object): boolean {
    return this.#zodPrototypes.has(target) || Object.hasOwn(target, '_zod');
  }

  #keep(target: object, key: PropertyKey, field: Field): void {
    if (field) this.#originals.get(target)!.set(key, field);
    else this.#originals.get(target)!.delete(key);
  }

  #changes(): Change[] {
    const changes: Change[] = [];
    for (const [target, originals] of this.#originals) {
      const compare = (key: PropertyKey, original: Field): void => {
        const now = getOwnPropertyDescriptor(target, key);
        if (Object.is(codeOf(now), codeOf(original))) return;
        if (this.#modules.has(target) || typeof codeOf(now) === 'function' || typeof codeOf(original) === 'function')
          changes.push({ target, key, original, now });
      };
      for (const [key, original] of originals) compare(key, original);
      for (const key of ownKeys(target)) if (!originals.has(key)) compare(key, undefined);
    }
    return changes;
  }

  #watchFields(target: unknown): void {
    if (!hasFields(target) || this.#originals.has(target) || isProxy(target) || !Object.isExtensible(target)) return;
    if (ArrayBuffer.isView(target) || Array.isArray(target) || target instanceof Map) return;
    const fields = new Map(ownKeys(target).map((key) => [key, getOwnPropertyDescriptor(target, key)!]));
    this.#originals.set(target, fields);
    if (typeof target !== 'function') return;
    for (const [key, field] of fields) if (field.set) this.#watchSetter(target, key, field);
  }

  /** A getter may print a warning or load a module, so it is read only when its setter is called. */
  #watchSetter(target: object, key: string | symbol, field: PropertyDescriptor): void {
    const { get, set } = field as Partial<Record<'get' | 'set', (this: unknown, value?: unknown) => unknown>>;
    beforeCall(field as { set(value: unknown): void }, 'set', (_args, self) => {
      const read = (): unknown => attempt(() => get?.call(self));
      const before = read();
      this.#undo.push(() => {
        attempt(() => set!.call(self, before));
        return get !== undefined && Object.is(read(), before);
      });
    });
    defineProperty(target, key, field);
  }
}

function isOwnPatch(now: Field, original: Field): boolean {
  const replaced: unknown = hasFields(now?.value) && getOwnPropertyDescriptor(now.value, PATCH_OF)?.value;
  return typeof replaced === 'function' && replaced === original?.value;
}

/** A field's value, or its getter, which is not called. */
function codeOf(field: Field): unknown {
  return (field as Fields | undefined)?.get ?? field?.value;
}
