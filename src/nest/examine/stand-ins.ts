import type { Fields } from '../../host/predicates';
import { isCalledByPackage } from './from-package';

/** How long the user's `configure()` or set-up may wait. It is less than a test's default time. */
export const PATIENCE_MS = 3000;
/** What a stand-in gives as text. */
const UNKNOWN = '<unknown>';
/** A loop that waits for a stand-in to say "done" would never end. */
const MOST_USES = 100_000;

/**
 * Takes the place of what check() has not built, for code that it does run: `configure()` and the set-up of main.ts.
 * Any use of a stand-in gives another, so that the code gets to its end, and is noted, so that the user can be told.
 */
export class StandIns {
  /** The members that were read or called, as `ConfigService.get`. */
  readonly used = new Set<string>();
  /** Whether it was a package's code that first read a member, as far as the stack tells. */
  isReadByPackage: boolean | undefined;
  #uses = 0;

  /** For a value of which nothing is known. */
  readonly value: unknown = new Proxy(function () {}, {
    get: (_, key): unknown => {
      if (key === Symbol.toPrimitive) return () => UNKNOWN;
      if (key === Symbol.iterator) return () => [].values();
      return typeof key === 'symbol' || key === 'then' ? undefined : this.#use();
    },
    set: () => true,
    apply: () => this.#use(),
    construct: () => this.#use() as object,
  });

  /** For a provider. None of its methods runs, and what a getter gives is as unknown as a field. */
  provider(name: string, prototype: object): object {
    return this.#instance(name, prototype, (key) => {
      const use = (): unknown => this.#use(`${name}.${key}`);
      return isMethod(prototype, key) ? use : use();
    });
  }

  /** For `this` in a method of a class. Its methods and getters run, and its fields are unknown. */
  self(prototype: object): object {
    return this.#instance('this', prototype, (key, self) => Reflect.get(prototype, key, self));
  }

  /** Whether a stand-in, or text made from one, is anywhere in plain data. */
  areIn(data: unknown): boolean {
    return JSON.stringify(data, (_, value: unknown) => (value === this.value ? UNKNOWN : value)).includes(UNKNOWN);
  }

  #instance(name: string, prototype: object, inherited: (key: string, self: unknown) => unknown): object {
    const get = (target: Fields, key: string | symbol, self: unknown): unknown => {
      if (typeof key === 'symbol' || key === 'constructor' || Object.hasOwn(target, key)) return target[key];
      if (key === 'then') return undefined;
      if (key in prototype) return inherited(key, self);
      this.isReadByPackage ??= isCalledByPackage(get);
      return this.#use(`${name}.${key}`);
    };
    return new Proxy(Object.create(prototype) as Fields, { get });
  }

  #use(member?: string): unknown {
    this.#uses++;
    if (this.#uses > MOST_USES) throw new Error('it loops on a value that is not known');
    if (member) this.used.add(member);
    return this.value;
  }
}

/** For a key that the object has or inherits. No getter runs. */
function isMethod(owner: object, key: string): boolean {
  const descriptor = Object.getOwnPropertyDescriptor(owner, key);
  return descriptor ? typeof descriptor.value === 'function' : isMethod(Object.getPrototypeOf(owner) as object, key);
}
