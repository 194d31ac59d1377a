// Lets the module see the calls of an instance's methods, and of the listeners that it is given.
import { nameOf } from '../../errors/names';
import { getOrMake } from '../../host/get-or-make';
import { type Methods, wrap } from '../../host/patching';
import { type AnyFunction, type Fields, classOf, isMockFunction, isObject, isPlainObject } from '../../host/predicates';
import { START_HOOKS } from '../../metadata/hooks';
import { copyMetadata, methodsOf } from '../../metadata/read/reflect';
import type { Activity } from './activity';

/** The methods of Node's `EventEmitter` and of EventEmitter2 that add or remove a listener. */
const TAKE_LISTENER =
  'on once many onAny addListener prependListener prependOnceListener prependMany prependAny off offAny removeListener'.split(
    ' ',
  );

/** Follows the instances of one module. No class is changed, since other modules share it. */
export class Follower {
  /** What undoes each change to an object that may outlive the module. */
  readonly undo: (() => void)[] = [];
  readonly #followed = new WeakSet<object>();
  /** For each class's prototype, the one that stands between it and the instances. */
  readonly #layers = new WeakMap<object, object>();
  readonly #listeners = new WeakMap<object, AnyFunction>();

  constructor(private readonly activity: Activity) {}

  /** @param isOwn Whether the container has constructed it. */
  follow(instance: unknown, label: string, isOwn: boolean): void {
    const { types } = process.getBuiltinModule('node:util');
    // A proxy that was given is a double, or stands for another object in each request.
    if (!isObject(instance) || this.#followed.has(instance) || (!isOwn && types.isProxy(instance))) return;
    this.#followed.add(instance);
    const isInstance =
      !isPlainObject(instance) && !Array.isArray(instance) && !types.isMap(instance) && !types.isSet(instance);
    const owner = isInstance ? nameOf(classOf(instance)) : label;
    const undo = this.#followFields(instance, owner);
    if (isInstance) undo.push(this.#followMethods(instance, owner), ...this.followListeners(instance));
    if (!isOwn) this.undo.push(...undo);
  }

  /** @returns What undoes that. */
  followListeners(emitter: object): (() => void)[] {
    if (!('emit' in emitter) || !('removeListener' in emitter)) return [];
    const methods = emitter as Methods;
    const names = TAKE_LISTENER.filter((name) => typeof methods[name] === 'function');
    return names.map((name) =>
      wrap(methods, name, (original, args) => {
        const event = typeof args[0] === 'function' ? 'any event' : nameOf(args[0]);
        const followed = (listener: AnyFunction): unknown =>
          /^(off|remove)/.test(name) ? (this.#listeners.get(listener) ?? listener) : this.#listener(listener, event);
        return original(...args.map((it) => (typeof it === 'function' ? followed(it as AnyFunction) : it)));
      }),
    );
  }

  #listener(listener: AnyFunction, event: string): AnyFunction {
    return getOrMake(this.#listeners, listener, () => {
      const followed = this.#calling(`a listener of ${event}`, listener);
      this.#listeners.set(followed, followed);
      return followed;
    });
  }

  /** A proxy keeps the function's kind and fields, which an emitter reads. */
  #calling(name: string, original: AnyFunction): AnyFunction {
    const apply = (target: AnyFunction, self: unknown, args: unknown[]): unknown =>
      this.activity.call(name, () => Reflect.apply(target, self, args));
    return new Proxy(original, { apply });
  }

  /** Such as `send = async () => {}`, or a method that the constructor has bound. */
  #followFields(instance: Fields, owner: string): (() => void)[] {
    return Object.entries(Object.getOwnPropertyDescriptors(instance)).flatMap(([key, { value, writable }]) => {
      const original = value as AnyFunction & Fields;
      const isAsync = typeof original === 'function' && original[Symbol.toStringTag] === 'AsyncFunction';
      if (!isAsync || !writable || isMockFunction(original)) return [];
      const followed = this.#calling(`${owner}.${key}`, original);
      copyMetadata(original, followed);
      instance[key] = followed;
      return (): void => {
        if (instance[key] === followed) instance[key] = original;
      };
    });
  }

  #followMethods(instance: object, owner: string): () => void {
    const prototype = Object.getPrototypeOf(instance) as Methods;
    const layer = getOrMake(this.#layers, prototype, () => this.#layerOver(prototype, owner));
    Reflect.setPrototypeOf(instance, layer);
    return () => {
      if (Object.getPrototypeOf(instance) === layer) Reflect.setPrototypeOf(instance, prototype);
    };
  }

  #layerOver(prototype: Methods, owner: string): object {
    const { activity } = this;
    const layer = Object.create(prototype) as object;
    for (const [key, method] of methodsOf(prototype)) {
      if (isMockFunction(method)) continue;
      const name = `${owner}.${key}`;
      const isStartHook = (START_HOOKS as readonly string[]).includes(key);
      const apply = (_: unknown, self: unknown, args: unknown[]): unknown => {
        // It is looked up now, so that a spy which the spec has put on the class is called.
        const work = (): unknown => Reflect.apply(prototype[key]!, self, args);
        return isStartHook ? activity.starting(work) : activity.call(name, work);
      };
      const value = new Proxy(method, { apply });
      // Discovery finds @OnEvent, @Cron and the like on the method itself.
      copyMetadata(method, value);
      Object.defineProperty(layer, key, { value, writable: true, configurable: true });
    }
    return layer;
  }
}
