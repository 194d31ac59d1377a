// What the members of a partial become in a double.
import { type Fields, isPlainObject } from '../metadata/predicates';

const { getOwnPropertyDescriptor, keys } = Object;

/**
 * An object with a function at any depth is a collaborator. One without is data, and stays as it is. Runs no getter.
 */
export function isCollaborator(value: unknown): value is Fields {
  if (!isPlainObject(value)) return false;
  const objects = new Set([value]);
  for (const object of objects) {
    for (const member of valuesOf(object)) {
      if (typeof member === 'function') return true;
      if (isPlainObject(member)) objects.add(member);
    }
  }
  return false;
}

export function hasMethods(object: Fields): boolean {
  return valuesOf(object).some((member) => typeof member === 'function');
}

function valuesOf(object: Fields): unknown[] {
  return keys(object).map((key): unknown => getOwnPropertyDescriptor(object, key)?.value);
}

/**
 * Gives `double` a member of `partial`, and a getter stays one.
 * @param convert Makes the double's member of the partial's value.
 */
export function copyMember(
  partial: Fields,
  double: Fields,
  key: PropertyKey,
  convert = (value: unknown, _key: PropertyKey): unknown => value,
): void {
  const field = getOwnPropertyDescriptor(partial, key)!;
  if (!field.get) return void (double[key] = convert(field.value, key));
  // The getter sees a field as it was last changed: on the double, or else on the partial.
  const before = Object.getOwnPropertyDescriptors(partial) as Record<PropertyKey, PropertyDescriptor | undefined>;
  const self = new Proxy(double, {
    get: (_, name): unknown => {
      const isUnchanged = before[name] && 'value' in before[name] && Object.is(double[name], before[name].value);
      return (isUnchanged ? partial : double)[name];
    },
  });
  let last: { from: unknown; value: unknown } | undefined;
  const get = (): unknown => {
    const from: unknown = field.get!.call(self);
    if (!last || last.from !== from) last = { from, value: convert(from, key) };
    return last.value;
  };
  Object.defineProperty(double, key, { ...field, get, enumerable: true, configurable: true });
}
