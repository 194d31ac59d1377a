import type { Binding } from '../../graph/plan/binding';
import { METHOD, PATTERN } from '../../metadata/keys';
import { type AnyFunction, type Fields, hasFields } from '../../host/predicates';
import { methodsOf, poseAs, read } from '../../metadata/read/reflect';
import type { Type } from '../../metadata/types';

const behind = new WeakMap<object, unknown>();

/**
 * What Nest's router gets for a controller. It finds handlers on the instance's prototype and reads their metadata, so
 * where `wrap` has given an object without those, it gets an object that has them. What the wrapper lacks goes to `real`.
 */
export function controllerForRouter({ role, wrap, source }: Binding, value: unknown, real: unknown): unknown {
  if (role !== 'controller' || !wrap || !hasFields(value)) return value;
  const type = source as Type<object>;
  const isHandler = (method: unknown): boolean =>
    hasFields(method) && [METHOD, PATTERN].some((key) => read(key, method) !== undefined);
  const handlers = [...methodsOf(type.prototype)].filter(([, method]) => isHandler(method));
  if (value instanceof type && handlers.every(([name]) => isHandler(value[name]))) return value;

  const prototype = Object.create(type.prototype as object) as Fields;
  for (const [name, method] of handlers) {
    const forward = (...args: unknown[]): unknown => {
      const owner = typeof value[name] === 'function' ? value : (real as Fields);
      return (owner[name] as AnyFunction)(...args);
    };
    prototype[name] = poseAs(method, forward);
  }
  const front = Object.create(prototype) as object;
  behind.set(front, value);
  return front;
}

/** The reverse of {@link controllerForRouter}. */
export function controllerBehind(instance: unknown): unknown {
  return behind.get(instance as object) ?? instance;
}
