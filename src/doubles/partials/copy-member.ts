import { type Fields, isPlainObject } from '../../host/predicates';
import { functionsIn } from './nested';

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
  const field = Object.getOwnPropertyDescriptor(partial, key)!;
  if (!field.get) {
    double[key] = convert(field.value, key);
    return;
  }
  // The getter sees a field as it was last changed: on the double, or else on the partial.
  const before = Object.getOwnPropertyDescriptors(partial) as Record<PropertyKey, PropertyDescriptor | undefined>;
  const self = new Proxy(double, {
    get: (_, name): unknown => {
      const isUnchanged = before[name] && 'value' in before[name] && Object.is(double[name], before[name].value);
      return (isUnchanged ? partial : double)[name];
    },
  });
  const read = (): unknown => field.get!.call(self);
  let last: { from: unknown; looks: string | undefined; value: unknown } | undefined;
  const get = (): unknown => {
    const from = read();
    if (last && last.from === from) return last.value;
    const looks = looksOfClient(from);
    // A getter that builds an equal client on each read gives the first, which has the stubs and the calls.
    const isRebuilt = looks !== undefined && looks === last?.looks && read() !== from;
    if (!isRebuilt) last = { from, looks, value: convert(from, key) };
    return last!.value;
  };
  Object.defineProperty(double, key, { ...field, get, enumerable: true, configurable: true });
}

/** The printed form of a function, an instance, or an object that holds a function. Data has none. */
function looksOfClient(value: unknown): string | undefined {
  const isClient = isPlainObject(value)
    ? !functionsIn(value).next().done
    : typeof value === 'function' || Object.prototype.toString.call(value) === '[object Object]';
  const whole = { depth: 8, maxArrayLength: null, maxStringLength: null, customInspect: false };
  return isClient ? process.getBuiltinModule('node:util').inspect(value, whole) : undefined;
}
