import type { Unstubbed } from '../container/test-run';
import type { BindingKind } from '../graph/binding';
import { NestboxError } from '../metadata/errors';
import { methodsOf } from '../metadata/reflect';
import { nameOf } from '../metadata/names';
import {
  type AnyFunction,
  type Fields,
  hasClassSyntax,
  hasFields,
  isMockFunction,
  isPlainObject,
} from '../metadata/predicates';
import { DeepMocks, type Explain, type Place, below } from './deep-mock';
import { type LoadLibrary, type MockFunction, type MockLibrary, spyOf } from './mock-function';
import type { MockFactory } from './mocked';

/** Makes the doubles of one builder, from its runner's library and its mocker. */
export class Doubles {
  readonly #shared = new Map<unknown, unknown>();
  readonly #spied = new WeakMap<object, unknown>();

  constructor(
    private readonly loadLibrary: LoadLibrary,
    private readonly given: MockFactory | undefined,
    private readonly unstubbed: Unstubbed,
    private readonly explain: Explain,
  ) {}

  /** What the mocker gives for a token; `undefined` if it declines. */
  fromMocker(token: unknown): unknown {
    const { given } = this;
    if (!given) return undefined;
    if (!isGolevelupsCreateMock(given)) return given(token as string);
    // Its doubles do what 'mock' does. For another setting nestbox's own take their place.
    return this.unstubbed === 'mock' || !this.loadLibrary() ? given() : this.#deep(token);
  }

  /** The one double that a token has in a module graph. The mocker is asked once, even if it declines. */
  shared(token: unknown, useDefault: boolean): unknown {
    if (!this.#shared.has(token)) this.#shared.set(token, this.fromMocker(token));
    if (useDefault && this.#shared.get(token) === undefined) this.#shared.set(token, this.#deep(token));
    return this.#shared.get(token);
  }

  /** The mocker's double, or else a default one. */
  for(token: unknown): unknown {
    const double = this.fromMocker(token);
    return double === undefined ? this.#deep(token) : double;
  }

  /** A deep mock that has the members of `partial`. The mocker's double is used if `preferMocker`, or if there is no other. */
  partial(token: unknown, partial: unknown, preferMocker: boolean): unknown {
    const library = this.loadLibrary();
    const custom = preferMocker || !library ? this.fromMocker(token) : undefined;
    if (custom !== undefined) return hasFields(custom) ? Object.assign(custom, partial) : custom;
    const [mocks, place] = [this.#mocks(token), { token, path: '' }];
    if (isPlainObject(partial)) return this.#fill(place, partial, new Map());
    if (typeof partial === 'function' && '_isMockFunction' in partial) return mocks.model(place, partial);
    if (typeof partial === 'function') return isMockOrClass(partial) ? partial : this.#spy(partial as AnyFunction);
    // An instance keeps its prototype by being the base of the mock. A Map or a Date would break behind a proxy.
    return Object.prototype.toString.call(partial) === '[object Object]'
      ? mocks.object(place, partial as object)
      : partial;
  }

  stub(implementation?: AnyFunction): MockFunction {
    return this.#library('stub()').fn(implementation);
  }

  /** Throws now what a spy would throw later, in the middle of a build. */
  checkSpies(): void {
    this.#library('useSpy()');
  }

  /** An instance that the container made is spied on in place, so calls between its methods show. Others are left untouched. */
  spyOn(real: unknown, kind: BindingKind): unknown {
    if (typeof real === 'function') return this.#spy(real as AnyFunction);
    if (!hasFields(real)) return real;
    // Several providers may hand out one object, as those of ConfigService do.
    if (!this.#spied.has(real)) this.#spied.set(real, this.#spyOnMethods(real, kind));
    return this.#spied.get(real);
  }

  #spyOnMethods(real: Fields, kind: BindingKind): unknown {
    const inPlace = kind === 'class' && Object.isExtensible(real);
    const spies = new Map<PropertyKey, unknown>();
    // Gateways and resolvers are called through the instance's prototype, so it gets one of its own.
    const prototype = Object.create(Object.getPrototypeOf(real) as object | null) as object;
    for (const [name, method] of methodsOf(real)) {
      const spy = this.#spy(method as AnyFunction, inPlace ? undefined : real);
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

  #fill(place: Place, partial: Fields, seen: Map<unknown, Fields>): Fields {
    const double = this.#mocks(place.token).object(place);
    seen.set(partial, double);
    for (const key of Reflect.ownKeys(partial)) {
      const value = partial[key];
      if (typeof value === 'function') double[key] = isMockOrClass(value) ? value : this.#spy(value as AnyFunction);
      // A nested object with methods is a collaborator too. One without is data, and stays as it is.
      else if (isPlainObject(value) && Object.values(value).some((member) => typeof member === 'function')) {
        double[key] = seen.get(value) ?? this.#fill(below(place, key), value, seen);
      } else double[key] = value;
    }
    return double;
  }

  #spy(original: AnyFunction, self?: object): AnyFunction {
    return spyOf(this.#library('A spy'), original, self);
  }

  #deep(token: unknown): unknown {
    return this.#mocks(token).object({ token, path: '' });
  }

  #mocks(token: unknown): DeepMocks {
    const library = this.loadLibrary() ?? this.#library(`A double for ${nameOf(token)}`);
    return new DeepMocks(library, this.unstubbed, this.explain);
  }

  #library(subject: string): MockLibrary {
    const library = this.loadLibrary();
    if (library) return library;
    const message =
      `${subject} needs a mock library, and Jest's is not available here.\n` +
      "Fix: under Vitest import from 'nestbox/vitest'. Elsewhere pass a mocker, as in " +
      '.useMocker((token) => sinon.createStubInstance(token)), and spy with .wrap((real) => sinon.spy(real)).';
    throw new NestboxError('NO_DOUBLES', message);
  }
}

/**
 * That one takes a partial to build on, not a token: given a class, it would write to the class. Each project has its own
 * copy, so it is told by its signature, `createMock(partial = {}, options = {})`, and not by identity.
 */
function isGolevelupsCreateMock(mocker: MockFactory): boolean {
  return mocker.name === 'createMock' && /^[^(]*\(partial = /.test(String(mocker));
}

function isMockOrClass(value: object): boolean {
  return isMockFunction(value) || hasClassSyntax(value);
}
