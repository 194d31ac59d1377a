import { getOrMake } from '../../host/get-or-make';
import { type AnyFunction, type Fields, classOf, isPromise, sourceTextOf } from '../../host/predicates';
import { methodsOf, parentOf } from '../../metadata/read/reflect';

/** `#name`, or what TypeScript, SWC, Babel and esbuild compile it to. */
const PRIVATE = /\.#[\w$]|[{;]\s*#[\w$]+\s*[=;(]|class_?private|assertClassBrand|__private(Add|Get|Set)/i;
/** Code without these only reads and writes public members of `this`, and so works on a proxy. */
const NEEDS_INSTANCE = /#|\bsuper\b|\[native code]|\bthis\b(?!\.)/;

/** Runs the methods of an instance that has `#private` members, which no proxy of it can reach. */
export class PrivateMembers {
  readonly #prototype: object;
  #running = 0;

  private constructor(private readonly instance: object) {
    this.#prototype = Object.getPrototypeOf(instance) as object;
  }

  static of(instance: object): PrivateMembers | undefined {
    return getOrMake(known, instance, () => {
      let type: object | undefined = classOf(instance);
      while (type && !PRIVATE.test(sourceTextOf(type))) type = parentOf(type);
      return type && new PrivateMembers(instance);
    });
  }

  /** Gives a function that calls `method` on the instance itself, whatever it is called on. */
  bind(method: AnyFunction, double: Fields): AnyFunction {
    if (!NEEDS_INSTANCE.test(sourceTextOf(method))) return method;
    const outside = (result: unknown): unknown => (result === this.instance ? double : result);
    return (...args) => {
      this.#enter(double);
      let result: unknown;
      try {
        result = method.apply(this.instance, args);
      } finally {
        if (!isPromise(result)) this.#leave();
      }
      return isPromise(result) ? result.finally(() => this.#leave()) : outside(result);
    };
  }

  /**
   * While a method runs, the instance inherits the double's spies, so that calls between methods show and obey stubs.
   */
  #enter(double: Fields): void {
    this.#running++;
    if (this.#running > 1) return;
    const spies = [...methodsOf(this.#prototype).keys()].map((name) => [name, { value: double[name], writable: true }]);
    const layer = Object.create(this.#prototype, Object.fromEntries(spies) as PropertyDescriptorMap) as object;
    Reflect.setPrototypeOf(this.instance, layer);
  }

  #leave(): void {
    this.#running--;
    if (this.#running === 0) Reflect.setPrototypeOf(this.instance, this.#prototype);
  }
}

/** One for each instance, which several doubles may share. */
const known = new WeakMap<object, PrivateMembers | undefined>();
