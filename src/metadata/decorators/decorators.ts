import * as keys from '../keys';
import { append, read, readOwn, write } from '../read/reflect';
import type { ForwardReference, InjectionToken, ModuleMetadata, ScopeOptions } from '../types';
import { invalidArgument } from '../../errors/argument-checks';
import { isObject } from '../../host/predicates';

export const MODULE_FIELDS: readonly string[] = ['imports', 'providers', 'controllers', 'exports'];

/** Rejects anything but an object with some of these fields, so that a misspelt one is not ignored. */
export function checkFields(call: string, value: unknown, fields: readonly string[]): void {
  if (!isObject(value) || Array.isArray(value)) throw invalidArgument(call, 'an object', value);
  const unknown = Object.keys(value).find((field) => !fields.includes(field));
  if (unknown !== undefined) throw invalidArgument(call, `the fields ${fields.join(', ')}`, unknown);
}

export function markClass(entries: Record<string, unknown>): ClassDecorator {
  return (target) => {
    for (const [key, value] of Object.entries({ ...entries, [keys.OWN]: true })) write(key, value, target);
  };
}

/** Declares a module. */
export function Module(metadata: ModuleMetadata): ClassDecorator {
  checkFields('@Module()', metadata, MODULE_FIELDS);
  return markClass({ ...metadata });
}

/** Makes a module's exports injectable everywhere, once it is imported anywhere. */
export function Global(): ClassDecorator {
  return markClass({ [keys.GLOBAL]: true });
}

/** Declares a provider. */
export function Injectable(options?: ScopeOptions): ClassDecorator {
  return markClass({ [keys.INJECTABLE]: true, [keys.SCOPE]: options });
}

/** Declares a controller, whose methods `invoke` can call. */
export function Controller(
  pathOrOptions: string | string[] | (ScopeOptions & { path?: string | string[] }) = '/',
): ClassDecorator {
  const { path = '/', ...options } =
    typeof pathOrOptions === 'string' || Array.isArray(pathOrOptions) ? { path: pathOrOptions } : pathOrOptions;
  return markClass({ [keys.CONTROLLER]: true, [keys.PATH]: path, [keys.SCOPE]: options });
}

/** Names the token of a constructor parameter or a property. Without one, the declared type is the token. */
export function Inject(...given: [token?: InjectionToken | ForwardReference]): PropertyDecorator & ParameterDecorator {
  return (target: object, key: string | symbol | undefined, index?: number): void => {
    if (index !== undefined) {
      const param = given.length > 0 ? given[0] : read<unknown[]>(keys.PARAM_TYPES, target)?.[index];
      append(keys.PARAM_TOKENS, [{ index, param }], target);
      return;
    }
    const type = given[0] ?? read('design:type', target, key);
    const inherited = read<{ key: unknown }[]>(keys.PROPERTY_TOKENS, target.constructor) ?? [];
    const others = inherited.filter((property) => property.key !== key);
    write(keys.PROPERTY_TOKENS, [...others, { key, type }], target.constructor);
  };
}

/** Lets a dependency be `undefined` when nothing provides it. */
export function Optional(): PropertyDecorator & ParameterDecorator {
  return (target: object, key: string | symbol | undefined, index?: number): void => {
    if (index === undefined) append(keys.OPTIONAL_PROPERTIES, [key], target.constructor);
    else write(keys.OPTIONAL_PARAMS, [...(readOwn<number[]>(keys.OPTIONAL_PARAMS, target) ?? []), index], target);
  };
}

/** Refers to a class or module that is not defined yet, and allows a dependency cycle through it. */
export function forwardRef(reference: () => unknown): ForwardReference {
  return { forwardRef: reference };
}

/** A decorator for a class or a method that remembers its metadata key. */
export type CustomDecorator<K = string> = ClassDecorator & MethodDecorator & { KEY: K };

/** Attaches a value to a class or a method, for `Reflector` to read. */
export function SetMetadata<K = string>(key: K, value: unknown): CustomDecorator<K> {
  const decorator = (target: object, _name?: string | symbol, descriptor?: PropertyDescriptor): void =>
    write(key, value, (descriptor?.value as object | undefined) ?? target);
  return Object.assign(decorator, { KEY: key });
}
