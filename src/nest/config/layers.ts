// The values of overrideConfig(), and how they lie over the real ones. Nothing that is real is ever changed.
import { invalidArgument } from '../../errors/argument-checks';
import { type Fields, isObject, isPlainObject } from '../../host/predicates';
import { copyOf } from '../../pipeline/request';

/** One key and its value. A later layer lies over an earlier one. */
export interface Layer {
  readonly path: readonly PropertyKey[];
  readonly value: unknown;
}

export function layersOf(values: unknown): Layer[] {
  if (Object.prototype.toString.call(values) !== '[object Object]')
    throw invalidArgument('overrideConfig()', "an object, as in { PORT: 80, 'mail.from': 'x' }", values);
  const given = { ...(values as Fields) };
  return Reflect.ownKeys(given).map((key) => {
    const path = pathOf(key);
    if (path.length === 0) throw invalidArgument('overrideConfig()', 'the names of settings as keys', key);
    return { path, value: copyOf(given[key]) };
  });
}

/** The steps of `mail.hosts[0].name`. */
export function pathOf(key: unknown): PropertyKey[] {
  return typeof key === 'symbol' ? [key] : (String(key).match(/[^.[\]]+/g) ?? []);
}

/** The layers at, above or below a path, each with its own path counted from there. */
export function layersAt(layers: readonly Layer[], at: readonly PropertyKey[]): Layer[] {
  return layers.flatMap(({ path, value }) => {
    if (path.some((step, index) => index < at.length && step !== at[index])) return [];
    // An object is merged into the real one, so it hides only the keys that it has. Any other value hides all.
    let isMerged = true;
    for (const step of at.slice(path.length)) {
      isMerged &&= isPlainObject(value);
      if (isMerged && !Object.hasOwn(value as Fields, step)) return [];
      value = (value as Fields | undefined)?.[step];
    }
    const own = { path: path.slice(at.length), value };
    return isMerged ? [own] : [{ path: [], value: undefined }, own];
  });
}

export function layOver(real: unknown, layers: readonly Layer[]): unknown {
  return layers.reduce((below, { path, value }) => lay(below, path, value), real);
}

function lay(real: unknown, [step, ...rest]: readonly PropertyKey[], value: unknown): unknown {
  if (step !== undefined) {
    const copy = shallowCopy(real);
    const field = { writable: true, enumerable: true, configurable: true };
    return Object.defineProperty(copy, step, {
      ...field,
      value: lay((real as Fields | undefined)?.[step], rest, value),
    });
  }
  if (!isPlainObject(value) || !isObject(real) || Array.isArray(real)) return value;
  return Reflect.ownKeys(value).reduce((below: unknown, key) => lay(below, [key], value[key]), real);
}

/** It keeps the class and the getters of the original, and can be changed even if that is frozen. */
function shallowCopy(real: unknown): object {
  if (Array.isArray(real)) return [...(real as unknown[])];
  if (!isObject(real)) return {};
  const copy = Object.create(Object.getPrototypeOf(real) as object | null) as object;
  for (const key of Reflect.ownKeys(real))
    Object.defineProperty(copy, key, { ...Object.getOwnPropertyDescriptor(real, key), configurable: true });
  return copy;
}
