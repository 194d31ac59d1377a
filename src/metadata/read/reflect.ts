import 'reflect-metadata';
import { type Fields, classOf } from '../../host/predicates';

// Under Jest each read of a global crosses the sandbox's interceptor, so the hot paths hold on to these.
const reflect = Reflect;
const { getPrototypeOf, getOwnPropertyNames, getOwnPropertyDescriptor } = Object;
const FUNCTION_PROTOTYPE = Function.prototype;
const OBJECT = Object;
const OBJECT_PROTOTYPE = Object.prototype;

export function read<T>(key: unknown, target: object, property?: string | symbol): T | undefined {
  return reflect.getMetadata(key, target, property as string) as T | undefined;
}

export function readOwn<T>(key: unknown, target: object, property?: string): T | undefined {
  return reflect.getOwnMetadata(key, target, property as string) as T | undefined;
}

export function ownKeys(target: object): unknown[] {
  return reflect.getOwnMetadataKeys(target);
}

export function write(key: unknown, value: unknown, target: object, property?: string | symbol): void {
  reflect.defineMetadata(key, value, target, property as string);
}

/** Adds to a list without changing the array that a parent class holds. */
export function append(key: string, items: readonly unknown[], target: object): void {
  write(key, [...(read<unknown[]>(key, target) ?? []), ...items], target);
}

export function copyMetadata(from: object, to: object): void {
  for (const key of reflect.getMetadataKeys(from)) write(key, read(key, from), to);
}

/** Gives a function the name and the metadata of `original`, through its prototype. */
export function poseAs<T extends object>(original: object, poser: T): T {
  reflect.deleteProperty(poser, 'name');
  return OBJECT.setPrototypeOf(poser, original) as T;
}

/** The class that `type` extends, by `extends` or by prototype alone. */
export function parentOf(type: object): object | undefined {
  const parent: unknown = getPrototypeOf(type);
  if (parent !== FUNCTION_PROTOTYPE) return typeof parent === 'function' ? parent : undefined;
  const base = classOf((type as Fields).prototype);
  return base === OBJECT || base === type ? undefined : base;
}

/** The methods that instances of a prototype have, inherited ones too. Runs no getter. */
export function methodsOf(prototype: unknown): Map<string, object> {
  const methods = new Map<string, object>();
  forEachMethod(prototype, (name, method) => methods.set(name, method));
  return methods;
}

/** Visits the entries of {@link methodsOf} without making the map, as each compile does this for each provider. */
export function forEachMethod(prototype: unknown, visit: (name: string, method: object) => void): void {
  let overridden: Set<string> | undefined;
  for (let owner = prototype as object | null | undefined; owner;) {
    const parent = getPrototypeOf(owner) as object | null;
    // The end of the chain is `Object.prototype`, of whichever realm.
    if (parent === null && owner !== prototype) return;
    if (parent !== OBJECT_PROTOTYPE) overridden ??= new Set();
    const names = getOwnPropertyNames(owner);
    for (let index = 0; index < names.length; index++) {
      const name = names[index]!;
      if (name === 'constructor' || overridden?.has(name)) continue;
      const value: unknown = getOwnPropertyDescriptor(owner, name)?.value;
      if (typeof value !== 'function') continue;
      overridden?.add(name);
      visit(name, value);
    }
    owner = parent === OBJECT_PROTOTYPE ? null : parent;
  }
}
