// The getters that a double's class declares.
import { MOCK_MARK } from '../host/predicates';

/** A runner reads these from whatever it prints or compares. */
const PROBED = ['$$typeof', 'nodeType', 'nodeName', 'tagName'];

const standIns = new WeakSet<object>();

/** Whether `type` is a class that has or inherits this getter. */
export function declaresGetter(type: unknown, key: PropertyKey): boolean {
  if (typeof type !== 'function' || typeof key !== 'string' || PROBED.includes(key)) return false;
  let owner = type.prototype as object | null | undefined;
  for (; owner; owner = Object.getPrototypeOf(owner) as object | null) {
    const field = Object.getOwnPropertyDescriptor(owner, key);
    if (field) return field.get !== undefined;
  }
  return false;
}

/** The accessor that `spyOn(double, key, 'get')` finds. */
export function standInFor(target: object, key: PropertyKey, get: () => unknown): PropertyDescriptor {
  standIns.add(get);
  const set = (value: unknown): unknown =>
    Object.defineProperty(target, key, { value, writable: true, enumerable: true, configurable: true });
  return { get, set, configurable: true };
}

export function isStandIn({ get, set }: { get?: object; set?: object }): boolean {
  return get !== undefined && standIns.has(get) && !(set && MOCK_MARK in set);
}
