import { type Fields, isPlainObject } from '../../../host/predicates';
import { isCalledByPackage } from '../from-package';

/** How long the user's `configure()` or set-up may wait. It is less than a test's default time. */
export const PATIENCE_MS = 3000;
/** What a stand-in gives as text. */
const UNKNOWN = /<unknown (\d+)>/g;
/** A loop that waits for a stand-in to say "done" would never end. */
const MOST_USES = 100_000;

/**
 * Takes the place of what check() has not built, for code that it does run: `configure()` and the set-up of main.ts.
 * Any use of a stand-in gives another, so that the code gets to its end, and is noted, so that the user can be told.
 */
export class StandIns {
  /** Whether it was a package's code that first read a member, as far as the stack tells. */
  isReadByPackage: boolean | undefined;
  readonly #reads = new Set<string>();
  readonly #ids = new WeakMap<object, number>();
  /** By id, the member that each value comes from, until the value is seen to be used for something. */
  readonly #untraced = new Map<number, string>();
  #count = 0;

  /** The members that were read or called so far, as `ConfigService.get`. */
  get reads(): string[] {
    return [...this.#reads];
  }

  /** Whether the code has read nothing so far, and so has done just what it would do with real providers. */
  get isCertain(): boolean {
    return this.#reads.size === 0;
  }

  /**
   * Gives a function that tells which of the reads so far have still left no trace. A condition leaves none, so those may
   * have decided what the code does now.
   */
  untracedSoFar(): () => string[] {
    const count = this.#count;
    return () => [...new Set([...this.#untraced].flatMap(([id, member]) => (id <= count ? member : [])))];
  }

  /** Notes that the stand-ins in plain data were read in order to be passed on, as a port is. */
  trace(data: unknown): void {
    for (const id of this.#idsIn(data)) this.#untraced.delete(id);
  }

  /** A value of which nothing is known. @param member What it was read from, if from a provider. */
  unknown(member?: string): object {
    const derived = (): object => {
      this.#untraced.delete(id);
      return this.unknown(member);
    };
    const value = new Proxy(function () {}, {
      get: (_, key): unknown => {
        if (key === Symbol.toPrimitive) return () => `<unknown ${id}>`;
        if (key === Symbol.iterator) return () => [].values();
        return typeof key === 'symbol' || key === 'then' ? undefined : derived();
      },
      set: () => true,
      apply: derived,
      construct: derived,
    });
    const id = this.#add(value, member);
    return value;
  }

  /** Whether it is such a value, or stands for what a factory gives. */
  isUnknown(value: unknown): boolean {
    return this.#ids.has(value as object);
  }

  /** For a provider. None of its methods runs, and what a getter gives is as unknown as a field. */
  provider(name: string, prototype: object | undefined): object {
    const standIn = this.#instance(name, prototype ?? {}, (key) => {
      const read = (): unknown => this.unknown(`${name}.${key}`);
      return isMethod(prototype ?? {}, key) ? read : read();
    });
    // What a factory gives may be a mere `false`, so to take it is to read it.
    if (!prototype) this.#add(standIn, name);
    return standIn;
  }

  /** For `this` in a method of a class. Its methods and getters run, and its fields are unknown. */
  self(prototype: object): object {
    return this.#instance('this', prototype, (key, self) => Reflect.get(prototype, key, self));
  }

  /** Whether a stand-in, or text made from one, is anywhere in plain data. */
  areIn(data: unknown): boolean {
    return this.#idsIn(data).length > 0;
  }

  #idsIn(data: unknown, seen = new Set<unknown>()): number[] {
    if (typeof data === 'string') return Array.from(data.matchAll(UNKNOWN), ([, id]) => Number(id));
    if (this.isUnknown(data)) return [this.#ids.get(data as object)!];
    if (seen.has(data) || !(Array.isArray(data) || isPlainObject(data))) return [];
    seen.add(data);
    return Object.values(data).flatMap((it) => this.#idsIn(it, seen));
  }

  #instance(name: string, prototype: object, inherited: (key: string, self: unknown) => unknown): object {
    const get = (target: Fields, key: string | symbol, self: unknown): unknown => {
      if (typeof key === 'symbol' || key === 'constructor' || Object.hasOwn(target, key)) return target[key];
      if (key === 'then') return undefined;
      this.trace(self);
      if (key in prototype) return inherited(key, self);
      this.isReadByPackage ??= isCalledByPackage(get);
      return this.unknown(`${name}.${key}`);
    };
    return new Proxy(Object.create(prototype) as Fields, { get });
  }

  #add(value: object, member: string | undefined): number {
    this.#count++;
    if (this.#count > MOST_USES) throw new Error('it loops on a value that is not known');
    this.#ids.set(value, this.#count);
    if (member) {
      this.#reads.add(member);
      this.#untraced.set(this.#count, member);
    }
    return this.#count;
  }
}

/** For a key that the object has or inherits. No getter runs. */
function isMethod(owner: object, key: string): boolean {
  const descriptor = Object.getOwnPropertyDescriptor(owner, key);
  return descriptor ? typeof descriptor.value === 'function' : isMethod(Object.getPrototypeOf(owner) as object, key);
}
