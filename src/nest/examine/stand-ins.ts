import type { Fields } from '../../metadata/predicates';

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
  /** The real methods that were reached through `self`. */
  readonly methods = new Set<object>();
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

  /** For a provider. None of its methods runs. */
  provider(name: string, prototype: object): object {
    return this.#instance(name, prototype, (key) => () => this.#use(`${name}.${key}`));
  }

  /** For `this` in a method of a class. Its methods and getters run, and its fields are unknown. */
  self(prototype: object): object {
    return this.#instance('this', prototype, (key, self) => {
      const member: unknown = Reflect.get(prototype, key, self);
      if (typeof member === 'function') this.methods.add(member);
      return member;
    });
  }

  /** Whether a stand-in, or text made from one, is anywhere in plain data. */
  areIn(data: unknown): boolean {
    return JSON.stringify(data, (_, value: unknown) => (value === this.value ? UNKNOWN : value)).includes(UNKNOWN);
  }

  #instance(name: string, prototype: object, inherited: (key: string, self: unknown) => unknown): object {
    return new Proxy(Object.create(prototype) as Fields, {
      get: (target, key, self): unknown => {
        if (typeof key === 'symbol' || key === 'constructor' || Object.hasOwn(target, key)) return target[key];
        if (key === 'then') return undefined;
        return key in prototype ? inherited(key, self) : this.#use(`${name}.${key}`);
      },
    });
  }

  #use(member?: string): unknown {
    if (++this.#uses > MOST_USES) throw new Error('it loops on a value that is not known');
    if (member) this.used.add(member);
    return this.value;
  }
}
