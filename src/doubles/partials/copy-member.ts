import { getOrMake } from '../../host/get-or-make';
import { type Fields, hasFields } from '../../host/predicates';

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
  // What the getter gives again keeps its double, with the stubs and the calls.
  const doubles = new WeakMap<object, unknown>();
  const get = (): unknown => {
    const value: unknown = field.get!.call(self);
    return hasFields(value) ? getOrMake(doubles, value, () => convert(value, key)) : value;
  };
  Object.defineProperty(double, key, { ...field, get, enumerable: true, configurable: true });
}
