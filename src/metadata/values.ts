import { NestboxError } from './errors';
import type { ForwardReference, Type } from './types';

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
  if (value.prototype === undefined) return nameOf(value).startsWith('bound ');
  const tag = (value as unknown as Fields)[Symbol.toStringTag];
  return tag !== 'GeneratorFunction' && tag !== 'AsyncGeneratorFunction';
}

/** Written with the `class` keyword, where {@link isClass} holds for any constructor. */
export function hasClassSyntax(value: object): boolean {
  return /^class\b/.test(Function.prototype.toString.call(value));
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

/** One of Jest's, Vitest's or Sinon's. */
export function isMockFunction(value: object): boolean {
  return '_isMockFunction' in value || 'isSinonProxy' in value;
}

export function isForwardRef(value: unknown): value is ForwardReference<() => unknown> {
  return isObject(value) && typeof value.forwardRef === 'function';
}

/** How a token, or a wrong value given in place of one, is written in a message. Never throws. */
export function nameOf(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'function') {
    const name = (typeof value.name === 'string' && value.name) || '(anonymous)';
    // Nest's mixin() gives a random name, which says nothing and differs from run to run.
    return /^[0-9a-f]{21}$/.test(name) ? '(mixin)' : name;
  }
  if (!isObject(value)) return String(value);
  if (Array.isArray(value)) return 'an array';
  const type = classOf(value);
  return type && !isPlainObject(value) ? `an instance of ${nameOf(type)}` : 'an object';
}

/** A token's name without quotes, for paths and diagrams. */
export function labelOf(token: unknown): string {
  return typeof token === 'string' ? token : nameOf(token);
}

/** The class of an instance, read from its prototype so that a mock's own fields do not matter. */
export function classOf(instance: unknown): Type<object> | undefined {
  const type = isObject(instance) ? (Object.getPrototypeOf(instance) as Fields | null)?.constructor : undefined;
  return typeof type === 'function' ? (type as Type<object>) : undefined;
}

const NAMES_SHOWN = 12;

/** The first few of `items`, named and joined. */
export function listOf<T>(items: Iterable<T>, name: (item: T) => string = nameOf): string {
  const names: string[] = [];
  for (const item of items) {
    if (names.length === NAMES_SHOWN) return `${names.join(', ')}, …`;
    names.push(name(item));
  }
  return names.join(', ') || 'nothing';
}

export function messageOf(error: unknown): string {
  return isObject(error) && typeof error.message === 'string' ? error.message : labelOf(error);
}

export function invalidArgument(call: string, expected: string, received: unknown): NestboxError {
  return new NestboxError('INVALID_ARGUMENT', `${call} takes ${expected}, but got ${nameOf(received)}.`);
}

export function expectFunction<T>(call: string, value: T): T {
  if (typeof value !== 'function') throw invalidArgument(call, 'a function', value);
  return value;
}

export function expectOneOf<T>(call: string, choices: readonly T[], value: unknown): T {
  if (choices.includes(value as T)) return value as T;
  throw invalidArgument(call, `${choices.slice(0, -1).join(', ')} or ${String(choices.at(-1))}`, value);
}

export function pushTo<K, V>(map: Map<K, V[]>, key: K, value: V): void {
  const list = map.get(key);
  if (list) list.push(value);
  else map.set(key, [value]);
}
