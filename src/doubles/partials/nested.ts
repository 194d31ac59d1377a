// What an object inside a partial is. None of this runs a getter.
import {
  type AnyFunction,
  type Fields,
  hasClassSyntax,
  hasFields,
  isClass,
  isPlainObject,
} from '../../host/predicates';

const { getOwnPropertyDescriptor, keys } = Object;

function valuesOf(object: Fields): unknown[] {
  return keys(object).map((key): unknown => getOwnPropertyDescriptor(object, key)?.value);
}

/** Also `Number`, `Buffer` and any other function whose prototype shows that it is meant for `new`. */
export function isConstructor(value: object): boolean {
  if (hasClassSyntax(value)) return true;
  const prototype = isClass(value) ? (value.prototype as unknown) : undefined;
  return hasFields(prototype) && (!isPlainObject(prototype) || Reflect.ownKeys(prototype).length > 1);
}

export function hasMethods(object: Fields): boolean {
  return valuesOf(object).some((member) => typeof member === 'function');
}

/** An object is filled in if it has a method, or holds nothing but objects that are filled in. Any other is data. */
export function isFilledIn(value: unknown, known = new Map<unknown, boolean>()): value is Fields {
  if (!isPlainObject(value)) return false;
  if (hasMethods(value)) return true;
  if (!known.has(value)) {
    known.set(value, false);
    const members = valuesOf(value);
    known.set(value, members.length > 0 && members.every((member) => isFilledIn(member, known)));
  }
  return known.get(value)!;
}

/** Such as `{ user: { findMany() {} } }`. */
export function isClient(value: unknown): value is Fields {
  return isFilledIn(value) && !hasMethods(value);
}

/** Data that only groups other objects, with a client among them. It gains no members, but that client does. */
export function groupsClient(data: Fields): boolean {
  const members = valuesOf(data);
  return members.every(isPlainObject) && members.some(isClient);
}

/** The functions in an object at any depth, each with the keys that lead to it. */
export function* functionsIn(root: Fields): Generator<[AnyFunction, path: string]> {
  const paths = new Map([[root, '']]);
  for (const [object, path] of paths) {
    for (const key of keys(object)) {
      const member: unknown = getOwnPropertyDescriptor(object, key)?.value;
      if (typeof member === 'function') yield [member as AnyFunction, `${path}.${key}`];
      else if (isPlainObject(member) && !paths.has(member)) paths.set(member, `${path}.${key}`);
    }
  }
}
