import type { Unstubbed } from '../container/test-run';
import { getOrMake } from '../host/get-or-make';
import { START_HOOKS, STOP_HOOKS } from '../metadata/hooks';
import { type AnyFunction, type Fields, hasFields, isMockFunction } from '../host/predicates';
import { type Fallback, Members, type Caller } from './functions/members';
import { fromCaller } from './functions/mock-function';
import { declaresGetter, isStandIn, standInFor } from './getters';
import { mayBeMatcher } from './is-called-from';
import type { MockFunction, MockLibrary } from './libraries/library';
import { isImmutablesMark, misleadsPrinter } from './partials/as-given';
import { isConstructor } from './partials/nested';
import { type Call, type Explain, type Place, below, neverEmits } from './unstubbed';
import { Verifier } from './verifier';

/** A double never has these members: `await`, `console.log` or the runner would take it for something else. */
const PROBES: unknown[] = [
  'then',
  'inspect',
  'asymmetricMatch',
  Symbol.toPrimitive,
  Symbol.for('nodejs.util.inspect.custom'),
];

const HOOKS: unknown[] = [...START_HOOKS, ...STOP_HOOKS].map((hook) => `.${hook}`);

/** What RxJS calls on an observable, to get another. */
const PASSES_ON = /\.(pipe|@@observable)$/;

interface Kind {
  readonly isFunction?: boolean;
  /** For the double of a partial: gives what it prints as. */
  readonly given?: () => object;
  /** Makes the double's member of a value that its base has. */
  readonly convert?: (place: Place, value: unknown, double: Fields) => unknown;
}

const FUNCTION: Kind = { isFunction: true };

/** Makes objects that have every member, at any depth. Each member is a mock function too. */
export class DeepMocks {
  readonly members: Members;
  readonly verifier: Verifier;

  constructor(
    private readonly library: MockLibrary,
    private readonly unstubbed: Unstubbed,
    private readonly explain: Explain,
    /** For each token, the class that would have been built. */
    private readonly classes: ReadonlyMap<unknown, unknown>,
    caller: Caller,
  ) {
    this.verifier = new Verifier(library);
    this.members = new Members(library, this.verifier, (place) => this.object(place), caller);
  }

  object(place: Place): Fields {
    return new Proxy({}, this.traps(place));
  }

  /** A double that is also a class, whose instances are doubles. */
  constructible(place: Place): MockFunction {
    // On a model these names are its own methods, and not the ones that every function has.
    return this.#member(place, undefined, ['apply', 'bind', 'call']);
  }

  /** Gives the spec's own mock function statics, and makes doubles of its instances. It stays the same function. */
  model<T extends object>(place: Place, mock: T): T {
    this.members.adopt(place, mock);
    const statics = new Proxy(Object.create(Function.prototype) as object, this.traps(place, FUNCTION));
    // A copy, so that an earlier compile's stubs stay behind.
    const given = (mock as Fields).prototype as object;
    const copy = Object.create(
      Object.getPrototypeOf(given) as object,
      Object.getOwnPropertyDescriptors(given),
    ) as object;
    (mock as Fields).prototype = this.#prototype(place, copy);
    return Object.setPrototypeOf(mock, statics) as T;
  }

  #member(place: Place, unstubbed = this.#unstubbed(place), hidden?: readonly unknown[]): MockFunction {
    const traps = this.traps(place, FUNCTION);
    const statics = hidden && this.traps(place);
    let hasPrototype = false;
    const get = (mock: MockFunction, key: string | symbol, receiver: unknown): unknown => {
      if (key === 'prototype' && !hasPrototype) {
        hasPrototype = true;
        mock.prototype = this.#prototype(place, mock.prototype as object);
      }
      if (hidden?.includes(key) && !Object.hasOwn(mock, key)) return statics!.get!({}, key, receiver);
      return traps.get!(mock, key, receiver);
    };
    const member: MockFunction = this.members.create(
      place,
      (self, args, stubbed) => (hasPrototype && self instanceof member ? undefined : unstubbed(self, args, stubbed)),
      { traps: { ...traps, get } },
    );
    return member;
  }

  #unstubbed(place: Place): Fallback {
    let result: unknown;
    let call: Call | undefined;
    return (_, args, stubbed) => {
      if (this.unstubbed === 'mock') {
        if (place.path.endsWith('.subscribe')) this.#explainTimeout(place, args[0]);
        (call ??= { place, args }).args = args;
        const source = PASSES_ON.test(place.path) ? place.call : call;
        return (result ??= this.#member({ token: place.token, path: `${place.path}()`, call: source }));
      }
      if (this.unstubbed === 'undefined' || HOOKS.includes(place.path)) return undefined;
      const error = fromCaller(this.explain(place, args, stubbed()));
      // A runner makes this call to see whether it is printing an element of the DOM.
      throw place.path.endsWith('.hasAttribute') && args[0] === 'is' ? error : this.verifier.refuse(error);
    };
  }

  /** A subscriber may be waited for or not, and only a timeout tells which. */
  #explainTimeout(place: Place, subscriber: unknown): void {
    if (!hasFields(subscriber)) return;
    const call = place.call && { ...place.call };
    this.library.explainTimeout?.(() => (subscriber.closed === true ? undefined : neverEmits({ ...place, call })));
  }

  /** Each instance has members of its own. Until it is stubbed, one calls that of the prototype. */
  #prototype(owner: Place, base: object): object {
    const place = below(owner, 'prototype');
    const traps = this.traps(place);
    const members = new WeakMap<object, Map<PropertyKey, unknown>>();
    const prototype: object = new Proxy(base, {
      ...traps,
      set: Reflect.set,
      get: (target, key, instance: unknown): unknown => {
        const shared = (): unknown => traps.get!(target, key, prototype);
        if (key in target || instance === prototype || !hasFields(instance) || !shared()) return shared();
        const own = getOrMake(members, instance, () => new Map());
        const inherited: Fallback = (_, args) => Reflect.apply(shared() as AnyFunction, instance, args);
        return getOrMake(own, key, () => this.#member(below(place, key), inherited));
      },
    });
    return prototype;
  }

  traps(place: Place, { isFunction, given, convert }: Kind = {}): ProxyHandler<object> {
    // Many doubles are never used, so these are made on demand.
    let made: Map<PropertyKey, { from: unknown; value: unknown }> | undefined;
    let assigned: Set<PropertyKey> | undefined;
    /** The key whose descriptor was just asked for, which is how spyOn() begins. */
    let described: PropertyKey | undefined;
    const once = (key: PropertyKey, from: unknown, make: () => unknown): unknown => {
      made ??= new Map();
      if (!made.has(key) || made.get(key)!.from !== from) made.set(key, { from, value: make() });
      return made.get(key)!.value;
    };
    /** @param entry The function of nestbox's that the user's code has called. */
    const missing = (key: PropertyKey, entry?: object): unknown => {
      if (this.#isProbe(place, key) || (given && misleadsPrinter(key))) return undefined;
      if (this.unstubbed === 'mock' || !this.#isGetter(place, key))
        return once(key, undefined, () => this.#member(below(place, key)));
      if (this.unstubbed === 'undefined') return undefined;
      const error = this.explain(below(place, key));
      throw this.verifier.refuse(fromCaller(error, entry));
    };
    // spyOn() looks for a getter among the prototypes. It is shown to spyOn() alone, so that printing calls none.
    const getPrototypeOf = (target: object): object | null => {
      const [key, prototype] = [described, Reflect.getPrototypeOf(target)];
      if (key === undefined || key in target || !this.#isGetter(place, key)) return prototype;
      described = undefined;
      if (!Object.isExtensible(target) || mayBeMatcher(this.library, getPrototypeOf)) return prototype;
      return Object.create(prototype, { [key]: standInFor(target, key, () => missing(key)) }) as object;
    };
    const traps: ProxyHandler<object> = {
      get: (target, key, double: Fields): unknown => {
        described = undefined;
        if (given && key === 'toJSON' && !(key in target))
          return once(key, undefined, () => this.#member(below(place, key), given));
        if (!(key in target)) return missing(key, (traps as Fields).get as object);
        const value = (target as Fields)[key];
        if (key === 'constructor' || !(convert ? hasFields(value) : typeof value === 'function')) return value;
        if (typeof value === 'function' && isMockFunction(value)) return this.members.adopt(below(place, key), value);
        if (assigned?.has(key) || (isFunction && Object.hasOwn(target, key)) || isFrozen(target, key)) return value;
        if (typeof value === 'function' && isConstructor(value)) return value;
        const at = below(place, key);
        return once(key, value, () =>
          convert ? convert(at, value, double) : this.members.spy(at, value as AnyFunction),
        );
      },
      set: (target, key, value: unknown, receiver: object): boolean => {
        (assigned ??= new Set()).add(key);
        return setOrDefine(target, key, value, receiver);
      },
      defineProperty: (target, key, field): boolean => {
        (assigned ??= new Set()).add(key);
        // Jest 29 ends a spy by defining what it found.
        return isStandIn(field) ? Reflect.deleteProperty(target, key) : Reflect.defineProperty(target, key, field);
      },
      getOwnPropertyDescriptor: (target, key): PropertyDescriptor | undefined => {
        described = key;
        return Reflect.getOwnPropertyDescriptor(target, key);
      },
      // vi.spyOn() refuses a key that is not `in` the object.
      has: (target, key): boolean => {
        const isSpyOn = described === key && !this.#isProbe(place, key);
        described = undefined;
        return key in target || isSpyOn;
      },
      getPrototypeOf,
    };
    return traps;
  }

  #isGetter({ token, path }: Place, key: PropertyKey): boolean {
    return path === '' && (declaresGetter(token, key) || declaresGetter(this.classes.get(token), key));
  }

  #isProbe({ path }: Place, key: PropertyKey): boolean {
    if (PROBES.includes(key) || this.library.internals.probes.includes(key)) return true;
    // Jest takes a function that has calls.all() for a spy of Jasmine's.
    if (key === 'all' && path.endsWith('.calls')) return true;
    // To compare or print a double is no call of the code under test.
    return this.unstubbed !== 'mock' && (typeof key === 'symbol' || key === 'toJSON' || isImmutablesMark(key));
  }
}

/** A function's name and length cannot be assigned, only defined. Nor can a getter. */
export function setOrDefine(target: object, key: PropertyKey, value: unknown, receiver = target): boolean {
  const isSet = Reflect.set(target, key, value, receiver);
  if (isSet) return true;
  return Reflect.defineProperty(receiver, key, { value, writable: true, enumerable: true, configurable: true });
}

function isFrozen(target: object, key: PropertyKey): boolean {
  const field = Reflect.getOwnPropertyDescriptor(target, key);
  return field?.writable === false && !field.configurable;
}
