import type { Methods } from '../../host/patching';
import { type AnyFunction, type Fields, isObject } from '../../host/predicates';
import type { Type } from '../../metadata/types';
import { type Layer, layOver, layersAt, pathOf } from './layers';

/** The private methods that `get()` takes a value from. Each release has some of them. */
const SOURCES = ['getFromInternalConfig', 'getFromValidatedEnv', 'getFromProcessEnv'] as const;

/** Asked for this key, the real `get()` gives the default value, as it reads that from its arguments. */
const NO_KEY = 'nestbox: no such key';

/** Nest's `ConfigService` or a subclass, and not a class of the application that has the same name. */
export function isServiceClass(value: unknown): value is Type<object> {
  const prototype: unknown = typeof value === 'function' && value.prototype;
  return isObject(prototype) && SOURCES[0] in prototype && 'getOrThrow' in prototype;
}

/**
 * Has one `ConfigService` answer from the layers first. `getOrThrow()` goes through `get()`.
 * @param showsReal Whether there is anything below the layers.
 * @param asked Gets each key that is asked for.
 */
export function overlayService(service: Fields, layers: Layer[], showsReal: boolean, asked: Set<unknown>): void {
  let base = service as Methods;
  while (!Object.hasOwn(base, SOURCES[0])) base = Object.getPrototypeOf(base) as typeof base;
  let readsReal = false;
  const covers = (key: unknown): boolean => {
    asked.add(key);
    return !readsReal && (!showsReal || layersAt(layers, pathOf(key)).length > 0);
  };
  const real = (...args: unknown[]): unknown => {
    readsReal = true;
    try {
      return base.get!.apply(service, args);
    } finally {
      readsReal = false;
    }
  };
  const laid = (key: unknown): unknown => layOver(showsReal ? real(key) : undefined, layersAt(layers, pathOf(key)));
  const define = (name: string, value: AnyFunction): unknown =>
    Object.defineProperty(service, name, { value, writable: true, configurable: true });

  if (service.get === base.get) {
    define('get', (key, ...rest) => {
      if (!covers(key)) return real(key, ...rest);
      const value = laid(key);
      return value === undefined ? real(NO_KEY, ...rest) : value;
    });
  }
  // A subclass may call `super.get()`, which no method of the instance can stand in front of.
  const isSubclass = (service.constructor as Type).prototype !== base;
  for (const name of isSubclass ? SOURCES.filter((it) => it in base) : [])
    define(name, (key, ...rest) => (covers(key) ? laid(key) : base[name]!.call(service, key, ...rest)));
  // From release 12 on, an object answers for the validated environment.
  const validated = (): object | undefined => {
    const env = Reflect.get(base, 'validatedEnv', service) as unknown as Methods | undefined;
    const resolve = (key: unknown): unknown => (covers(key) ? { found: true, value: laid(key) } : env!.resolve!(key));
    return env && { resolve, update: (...args: unknown[]) => env.update!(...args) };
  };
  if (isSubclass && 'validatedEnv' in base) Object.defineProperty(service, 'validatedEnv', { get: validated });

  // What the code under test sets later lies on top.
  const set = service.set as AnyFunction;
  define('set', (key, value) => {
    if (showsReal) set.call(service, key, value);
    if (covers(key)) layers.push({ path: pathOf(key), value: undefined }, { path: pathOf(key), value });
  });
}
