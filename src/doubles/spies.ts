import type { BindingKind } from '../graph/plan/binding';
import { getOrMake } from '../host/get-or-make';
import { NestboxError } from '../errors/errors';
import { labelOf, nameOf } from '../errors/names';
import { type AnyFunction, type Fields, hasFields } from '../host/predicates';
import { methodsOf } from '../metadata/read/reflect';
import { type Members, disguise } from './functions/members';
import { outcomeOf } from './functions/mock-function';
import type { MockFunction } from './libraries/library';
import { type Place, below } from './unstubbed';

/** The key under which an instance that is itself a function is spied on. */
const ITSELF = Symbol('itself');

/**
 * The spies on the instances of one provider. Each instance has its own. Unless stubbed, those call a spy that all the
 * instances share, which calls the real method.
 */
export class Spies {
  readonly #shared = new Map<PropertyKey, MockFunction>();
  /** The methods of the instances so far; `undefined` before the first. */
  #methods: Set<PropertyKey> | undefined;
  /** The real method, for the call that is on its way through a shared spy. */
  #real: AnyFunction | undefined;
  /** The outcome of the call that a shared spy is only to record. */
  #recorded: AnyFunction | undefined;
  #all: object | undefined;

  /** @param spied Several providers may hand out one object, as those of ConfigService do. */
  constructor(
    private readonly token: unknown,
    private readonly members: Members,
    private readonly spied: WeakMap<object, unknown>,
  ) {}

  /**
   * An instance that the container made is spied on in place, so calls between its methods show. Others are left
   * untouched.
   */
  on(real: unknown, kind: BindingKind): unknown {
    if (typeof real === 'function') return this.#spy(ITSELF, real as AnyFunction, real as AnyFunction);
    if (!hasFields(real)) return real;
    return getOrMake(this.spied, real, () => this.#onMethods(real, kind));
  }

  /** The shared spies. A spec may stub one before there is any instance to tell which methods exist. */
  all(): unknown {
    if (this.#methods?.has(ITSELF)) return this.#sharedSpy(ITSELF);
    const has = (key: PropertyKey): boolean => this.#methods?.has(key) ?? (typeof key === 'string' && key !== 'then');
    return (this.#all ??= new Proxy(
      {},
      {
        get: (target, key): unknown =>
          key in target ? Reflect.get(target, key) : has(key) ? this.#sharedSpy(key) : undefined,
        has: (target, key): boolean => key in target || has(key),
        defineProperty: (_, key): never => {
          throw this.#noInstance(`${String(key)} cannot be set on it`);
        },
      },
    ));
  }

  #onMethods(real: Fields, kind: BindingKind): unknown {
    const inPlace = kind === 'class' && Object.isExtensible(real);
    const spies = new Map<PropertyKey, unknown>();
    // Gateways and resolvers are called through the instance's prototype, so it gets one of its own.
    const prototype = Object.create(Object.getPrototypeOf(real) as object | null) as object;
    for (const [name, method] of methodsOf(real)) {
      const original = method as AnyFunction;
      const spy = this.#spy(name, original, inPlace ? original : original.bind(real));
      const enumerable = Object.getOwnPropertyDescriptor(real, name)?.enumerable ?? false;
      const owner = Object.hasOwn(real, name) ? real : prototype;
      if (inPlace) Object.defineProperty(owner, name, { value: spy, writable: true, configurable: true, enumerable });
      else spies.set(name, spy);
    }
    if (inPlace) return Object.setPrototypeOf(real, prototype);
    // The target is a stand-in, as a proxy may not misreport the fields of a frozen object.
    return new Proxy(prototype, {
      get: (_, key): unknown => spies.get(key) ?? real[key],
      set: (_, key, value): boolean => Reflect.set(real, key, value),
      has: (_, key): boolean => key in real,
      ownKeys: () => Reflect.ownKeys(real),
      getOwnPropertyDescriptor: (_, key): PropertyDescriptor | undefined => {
        const descriptor = Object.getOwnPropertyDescriptor(real, key);
        return descriptor && { ...descriptor, configurable: true };
      },
    });
  }

  #spy(key: PropertyKey, original: AnyFunction, real: AnyFunction): AnyFunction {
    (this.#methods ??= new Set()).add(key);
    /** How many calls have come back from the shared spy. */
    let passed = 0;
    const passOn = (self: unknown, args: unknown[]): unknown => {
      const outer = this.#real;
      this.#real = real;
      try {
        return Reflect.apply(this.#sharedSpy(key), self, args);
      } finally {
        this.#real = outer;
        passed++;
      }
    };
    const around = (self: unknown, args: unknown[], perform: () => unknown): unknown => {
      const before = passed;
      const outcome = outcomeOf(perform);
      if (passed === before) this.#record(key, self, args, outcome);
      return outcome();
    };
    return disguise(this.members.create(this.#placeOf(key), passOn, { around }), original);
  }

  /** A call that a stub on one instance has answered counts among those of all instances too. */
  #record(key: PropertyKey, self: unknown, args: unknown[], outcome: AnyFunction): void {
    this.#recorded = outcome;
    outcomeOf(() => Reflect.apply(this.#sharedSpy(key), self, args));
    this.#recorded = undefined;
  }

  #sharedSpy(key: PropertyKey): MockFunction {
    const place = this.#placeOf(key);
    const callReal = (self: unknown, args: unknown[]): unknown => {
      if (!this.#real) throw this.#noInstance(`${labelOf(this.token)}${place.path}() cannot be called on it`);
      return this.#real.apply(self, args);
    };
    const recorded = (): AnyFunction | undefined => this.#recorded;
    return getOrMake(this.#shared, key, () => this.members.create(place, callReal, { answer: recorded }));
  }

  #placeOf(key: PropertyKey): Place {
    const place = { token: this.token, path: '' };
    return key === ITSELF ? place : below(place, key);
  }

  #noInstance(consequence: string): NestboxError {
    const name = nameOf(this.token);
    const message = `getMock(${name}) has the spies of all instances and is no instance itself, so ${consequence}.`;
    return new NestboxError('SCOPED_PROVIDER', message, { fix: `stub its methods, or use await resolve(${name}).` });
  }
}
