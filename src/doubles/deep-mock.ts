import type { Unstubbed } from '../container/test-run';
import { NestboxError } from '../metadata/errors';
import { START_HOOKS, STOP_HOOKS } from '../metadata/hooks';
import { type AnyFunction, type Fields, hasFields, isMockFunction } from '../metadata/predicates';
import { type MockFunction, type MockLibrary, mockWithFallback, spyOf } from './mock-function';

/** Where in a double a member is: `Users` and `.query().where`. */
export interface Place {
  readonly token: unknown;
  readonly path: string;
}

/** Writes the error for a call that nobody stubbed. */
export type Explain = (place: Place, args: unknown[]) => string;

/** With these, `await`, `console.log` and the runner would take a double for something else. */
const PROBES: unknown[] = [
  'then',
  'inspect',
  'asymmetricMatch',
  '_protoImpl',
  Symbol.toPrimitive,
  Symbol.for('nodejs.util.inspect.custom'),
];

const HOOKS: unknown[] = [...START_HOOKS, ...STOP_HOOKS].map((hook) => `.${hook}`);

export function below({ token, path }: Place, key: PropertyKey): Place {
  return { token, path: typeof key === 'string' ? `${path}.${key}` : `${path}[${String(key)}]` };
}

/** Makes objects that have every member, at any depth. Each member is a mock function too. */
export class DeepMocks {
  constructor(
    private readonly library: MockLibrary,
    private readonly unstubbed: Unstubbed,
    private readonly explain: Explain,
  ) {}

  /** What `base` has stays, with a spy on each method. */
  object(place: Place, base: object = {}): Fields {
    return new Proxy(base, this.#traps(place)) as Fields;
  }

  /** Gives the spec's own mock function statics, and makes doubles of its instances. It stays the same function. */
  model<T extends object>(place: Place, mock: T): T {
    const statics = new Proxy(Object.create(Function.prototype) as object, this.#traps(place, true));
    // A copy, so that an earlier compile's stubs stay behind.
    const given = (mock as Fields).prototype as object;
    const copy = Object.create(
      Object.getPrototypeOf(given) as object,
      Object.getOwnPropertyDescriptors(given),
    ) as object;
    (mock as Fields).prototype = this.#prototype(place, copy);
    return Object.setPrototypeOf(mock, statics) as T;
  }

  #member(place: Place, unstubbed: AnyFunction = this.#unstubbed(place)): MockFunction {
    const traps = this.#traps(place, true);
    let hasPrototype = false;
    const member: MockFunction = mockWithFallback(
      this.library,
      function (this: unknown, ...args): unknown {
        const isConstructing = hasPrototype && this instanceof member;
        return isConstructing ? undefined : unstubbed.apply(this, args);
      },
      {
        ...traps,
        get: (mock, key, receiver): unknown => {
          if (key === 'prototype' && !hasPrototype) {
            hasPrototype = true;
            mock.prototype = this.#prototype(place, mock.prototype as object);
          }
          return traps.get!(mock, key, receiver);
        },
      },
    );
    return member;
  }

  #unstubbed(place: Place): AnyFunction {
    let result: unknown;
    return (...args) => {
      if (this.unstubbed === 'mock') return (result ??= this.#member({ ...place, path: `${place.path}()` }));
      if (this.unstubbed === 'undefined' || HOOKS.includes(place.path)) return undefined;
      throw new NestboxError('UNSTUBBED_CALL', this.explain(place, args));
    };
  }

  /** Each instance has members of its own. Until it is stubbed, one calls that of the prototype. */
  #prototype(owner: Place, base: object): object {
    const place = below(owner, 'prototype');
    const traps = this.#traps(place);
    const members = new WeakMap<object, Map<PropertyKey, unknown>>();
    const prototype: object = new Proxy(base, {
      ...traps,
      set: Reflect.set,
      get: (target, key, instance: unknown): unknown => {
        const shared = (): unknown => traps.get!(target, key, prototype);
        if (key in target || instance === prototype || !hasFields(instance) || !shared()) return shared();
        const own = members.get(instance) ?? new Map<PropertyKey, unknown>();
        members.set(instance, own);
        const inherited = (...args: unknown[]): unknown => Reflect.apply(shared() as AnyFunction, instance, args);
        if (!own.has(key)) own.set(key, this.#member(below(place, key), inherited));
        return own.get(key);
      },
    });
    return prototype;
  }

  #traps(place: Place, isFunction = false): ProxyHandler<object> {
    const made = new Map<PropertyKey, { from: unknown; value: unknown }>();
    const assigned = new Set<PropertyKey>();
    let described: PropertyKey | undefined;
    const once = (key: PropertyKey, from: unknown, make: () => unknown): unknown => {
      if (!made.has(key) || made.get(key)!.from !== from) made.set(key, { from, value: make() });
      return made.get(key)!.value;
    };
    return {
      get: (target, key): unknown => {
        if (!(key in target))
          return this.#isProbe(place, key) ? undefined : once(key, undefined, () => this.#member(below(place, key)));
        const value = (target as Fields)[key];
        const isGiven = assigned.has(key) || key === 'constructor' || (isFunction && Object.hasOwn(target, key));
        if (typeof value !== 'function' || isGiven || isMockFunction(value)) return value;
        return once(key, value, () => spyOf(this.library, value as AnyFunction));
      },
      // A function's name and length cannot be assigned, only defined.
      set: (target, key, value: unknown, receiver: object): boolean => {
        assigned.add(key);
        const field = { value, writable: true, enumerable: true, configurable: true };
        return Reflect.set(target, key, value, receiver) || Reflect.defineProperty(receiver, key, field);
      },
      defineProperty: (target, key, field): boolean => (assigned.add(key), Reflect.defineProperty(target, key, field)),
      // vi.spyOn() asks for a descriptor, and then refuses a key that is not `in` the object.
      getOwnPropertyDescriptor: (target, key) => Reflect.getOwnPropertyDescriptor(target, (described = key)),
      has: (target, key): boolean => {
        const isSpyOn = described === key && !this.#isProbe(place, key);
        described = undefined;
        return key in target || isSpyOn;
      },
    };
  }

  #isProbe({ path }: Place, key: PropertyKey): boolean {
    // Jest takes a function that has calls.all() for a spy of Jasmine's.
    if (PROBES.includes(key) || (key === 'all' && path.endsWith('.calls'))) return true;
    // To compare or print a double is no call of the code under test.
    return this.unstubbed !== 'mock' && (typeof key === 'symbol' || key === 'toJSON');
  }
}
