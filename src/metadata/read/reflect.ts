import 'reflect-metadata';
import { type Fields, classOf } from '../predicates';

// Under Jest each read of a global crosses the sandbox's interceptor, so the hot paths hold on to these.
const reflect = Reflect;
const { getPrototypeOf, getOwnPropertyNames, getOwnPropertyDescriptor } = Object;
const FUNCTION_PROTOTYPE = Function.prototype;
const OBJECT = Object;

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
  let owner = prototype as object | null | undefined;
  while (owner) {
    const next = getPrototypeOf(owner) as object | null;
    if (next === null && owner !== prototype) break;
    for (const name of getOwnPropertyNames(owner)) {
      if (name === 'constructor' || methods.has(name)) continue;
      const value: unknown = getOwnPropertyDescriptor(owner, name)?.value;
      if (typeof value === 'function') methods.set(name, value);
    }
    owner = next;
  }
  return methods;
}
