// The state that each spec file starts from: that of a new worker, plus what loading the dependencies has added to it.
import { hasFields } from '../../../host/predicates';

const { isProxy, isModuleNamespaceObject } = process.getBuiltinModule('node:util').types;
const { ownKeys, getOwnPropertyDescriptor, defineProperty, deleteProperty } = Reflect;

/** The content of one object. An array's or a set's items are `items`, and a map's entries or an object's fields `fields`. */
interface Content {
  readonly items?: unknown[];
  readonly fields?: Map<unknown, PropertyDescriptor>;
}

type Contents = Map<object, Content>;

/** Watches objects, and puts back their content. */
export class Baseline {
  readonly #contents: Contents = new Map();
  /** How many levels below each object are watched too. */
  readonly #depths = new Map<object, number>();

  readonly #extensible = new WeakSet<object>();
  readonly #values: (readonly [target: object, key: string, value: unknown])[] = [];

  /** Starts to watch an object as it is now. Classes and functions below it are taken as they are. */
  watch(target: unknown, depth: number): void {
    if (!hasFields(target) || isProxy(target) || ArrayBuffer.isView(target)) return;
    if ((this.#depths.get(target) ?? -1) >= depth) return;
    this.#depths.set(target, depth);
    if (Object.isExtensible(target)) this.#extensible.add(target);
    if (!this.#contents.has(target) && !isModuleNamespaceObject(target)) this.#contents.set(target, contentOf(target));
    this.#watchBelow(target, depth);
  }

  /** For fields that keep their value behind a setter, and for objects whose other fields are not to be put back. */
  watchValues(target: object, keys: readonly string[]): void {
    for (const key of keys) this.#values.push([target, key, Reflect.get(target, key)]);
  }

  /** What these watched objects have now in place of one of their functions. */
  standIns(targets: readonly object[]): unknown[] {
    const found: unknown[] = [];
    for (const target of targets) {
      for (const [key, { value }] of this.#contents.get(target)!.fields!) {
        const now: unknown = typeof value === 'function' && getOwnPropertyDescriptor(target, key as string)?.value;
        if (now && now !== value) found.push(now);
      }
    }
    return found;
  }

  /** What the watched objects hold now. */
  current(): Contents {
    return new Map(Array.from(this.#contents.keys(), (target) => [target, contentOf(target)]));
  }

  /** Makes what has changed since `before` a part of the baseline. */
  keepChangesSince(before: Contents): void {
    // An object that has been watched only since then may have been filled further, as mongoose's exports are, or sealed.
    for (const target of [...this.#contents.keys()].filter((it) => !before.has(it))) {
      if (!Object.isExtensible(target)) this.#extensible.delete(target);
      this.#contents.set(target, contentOf(target));
      this.#watchBelow(target, this.#depths.get(target)!);
    }
    for (const [target, old] of before) {
      const now = contentOf(target);
      const kept = this.#contents.get(target)!;
      let hasChanged = false;
      if (now.items && !hasSameItems(now.items, old.items!)) {
        const [had, has] = [new Set(old.items), new Set(now.items)];
        const remaining = kept.items!.filter((item) => has.has(item) || !had.has(item));
        this.#contents.set(target, { items: [...remaining, ...now.items.filter((item) => !had.has(item))] });
        hasChanged = true;
      }
      for (const key of now.fields ? changedKeys(old.fields!, now.fields) : []) {
        if (now.fields!.has(key)) kept.fields!.set(key, now.fields!.get(key)!);
        else kept.fields!.delete(key);
        hasChanged = true;
      }
      if (hasChanged) this.#watchBelow(target, this.#depths.get(target)!);
    }
  }

  /** Makes one field, as it is now, a part of the baseline. */
  keep(target: object, key: PropertyKey): void {
    this.#contents.get(target)!.fields!.set(key, getOwnPropertyDescriptor(target, key)!);
  }

  /** @returns Whether everything could be put back. */
  restore(): boolean {
    const outcomes: boolean[] = [];
    for (const [target, { items, fields }] of this.#contents) {
      const now = contentOf(target);
      if (this.#extensible.has(target) && !Object.isExtensible(target)) return false;
      if (items && !hasSameItems(items, now.items!)) refill(target as unknown[] | Set<unknown>, items);
      for (const key of fields ? changedKeys(now.fields!, fields) : [])
        outcomes.push(putBack(target, key, fields!.get(key)));
    }
    for (const [target, key, value] of this.#values)
      if (Reflect.get(target, key) !== value) outcomes.push(Reflect.set(target, key, value));
    return outcomes.every(Boolean);
  }

  #watchBelow(target: object, depth: number): void {
    if (depth === 0) return;
    const { items, fields } = this.#contents.get(target) ?? contentOf(target);
    for (const value of items ?? Array.from(fields!.values(), (field): unknown => field.value))
      if (typeof value === 'object') this.watch(value, depth - 1);
  }
}

function contentOf(target: object): Content {
  if ((Array.isArray(target) && target !== Array.prototype) || target instanceof Set)
    return { items: [...(target as Iterable<unknown>)] };
  if (!(target instanceof Map)) return { fields: fieldsOf(target) };
  return { fields: new Map(Array.from(target as Map<unknown, unknown>, ([key, value]) => [key, { value }])) };
}

function fieldsOf(target: object): Map<unknown, PropertyDescriptor> {
  const fields = new Map<unknown, PropertyDescriptor>();
  for (const key of ownKeys(target)) fields.set(key, getOwnPropertyDescriptor(target, key)!);
  return fields;
}

function putBack(target: object, key: unknown, field: PropertyDescriptor | undefined): boolean {
  if (!(target instanceof Map))
    return field ? defineProperty(target, key as string, field) : deleteProperty(target, key as string);
  if (field) target.set(key, field.value);
  else target.delete(key);
  return true;
}

function hasSameItems(a: unknown[], b: unknown[]): boolean {
  return a.length === b.length && a.every((item, index) => Object.is(item, b[index]));
}

function changedKeys(a: Map<unknown, PropertyDescriptor>, b: Map<unknown, PropertyDescriptor>): unknown[] {
  const changed: unknown[] = [];
  for (const [key, field] of a) {
    const other = b.get(key);
    if (!other || !Object.is(field.value, other.value) || field.get !== other.get) changed.push(key);
  }
  for (const key of b.keys()) if (!a.has(key)) changed.push(key);
  return changed;
}

function refill(list: unknown[] | Set<unknown>, items: unknown[]): void {
  if (Array.isArray(list)) {
    list.length = 0;
    for (const item of items) list.push(item);
  } else {
    list.clear();
    for (const item of items) list.add(item);
  }
}
