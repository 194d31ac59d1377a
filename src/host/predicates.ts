import type { Type } from './loose';

export type AnyFunction = (...args: unknown[]) => unknown;
export type Fields = Record<PropertyKey, unknown>;

export function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null;
}

/** Whether properties can be read from and set on `value`. */
export function hasFields(value: unknown): value is Fields {
  return isObject(value) || typeof value === 'function';
}

/** An object literal, of any realm. */
export function isPlainObject(value: unknown): value is Fields {
  if (!isObject(value)) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export function isClass(value: unknown): value is Type<object> {
  if (typeof value !== 'function') return false;
  // A bound class has no prototype, and a generator function has one.
  if (value.prototype === undefined) return String(value.name).startsWith('bound ');
  const tag = (value as unknown as Fields)[Symbol.toStringTag];
  return tag !== 'GeneratorFunction' && tag !== 'AsyncGeneratorFunction';
}

/** The code of a function or a class, whatever `toString` it has. */
export function sourceTextOf(code: unknown): string {
  return Function.prototype.toString.call(code);
}

/** Written with the `class` keyword, where {@link isClass} holds for any constructor. */
export function hasClassSyntax(value: object): boolean {
  return /^class\b/.test(sourceTextOf(value));
}

/** A native promise of any realm. Reads nothing from `value`, which may be a catch-all proxy. */
export function isPromise(value: unknown): value is Promise<unknown> {
  return isObject(value) && (Object.getPrototypeOf(value) as Fields | null)?.[Symbol.toStringTag] === 'Promise';
}

/** An error of any realm. */
export function isError(value: unknown): boolean {
  return value instanceof Error || Object.prototype.toString.call(value) === '[object Error]';
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return hasFields(value) && typeof value.then === 'function';
}

/** The member by which Jest, Vitest and the libraries around them all tell a mock function. */
export const MOCK_MARK = '_isMockFunction';

/** One of Jest's, Vitest's or Sinon's. */
export function isMockFunction(value: object): boolean {
  return MOCK_MARK in value || 'isSinonProxy' in value;
}

/** The class of an instance, read from its prototype so that a mock's own fields do not matter. */
export function classOf(instance: unknown): Type<object> | undefined {
  const type = isObject(instance) ? (Object.getPrototypeOf(instance) as Fields | null)?.constructor : undefined;
  return typeof type === 'function' ? (type as Type<object>) : undefined;
}
