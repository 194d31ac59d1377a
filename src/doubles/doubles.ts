import type { Unstubbed } from '../container/test-run';
import type { BindingKind } from '../graph/plan/binding';
import type { RealProvider } from '../graph/plan/module';
import { NestboxError } from '../metadata/errors/errors';
import { methodsOf } from '../metadata/read/reflect';
import { nameOf } from '../metadata/errors/names';
import { type AnyFunction, type Fields, hasFields, isObject, isPlainObject } from '../metadata/predicates';
import { DeepMocks, below } from './deep-mock';
import type { LoadLibrary, MockFunction, MockLibrary } from './mock-function';
import type { MockFactory } from './mocked';
import { namesModel, providesClass } from './models';
import { copyMember, hasMethods } from './partials';
import type { Explain } from './unstubbed';

/** Makes the doubles of one builder, from its runner's library and its mocker. */
export class Doubles {
  readonly #shared = new Map<unknown, unknown>();
  readonly #spied = new WeakMap<object, unknown>();
  readonly #classes = new Map<unknown, unknown>();
  #deepMocks: DeepMocks | undefined;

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
    // createMock's doubles behave as `unstubbed: 'mock'`. For another setting nestbox's own take their place.
    return this.unstubbed === 'mock' || !this.loadLibrary() ? given() : this.#deep(token);
  }

  /** The one double that a token has in a module graph. The mocker is asked once, even if it declines. */
  shared(token: unknown, useDefault: boolean, real?: RealProvider): unknown {
    this.noteReal(token, real?.recipe);
    if (!this.#shared.has(token)) this.#shared.set(token, this.fromMocker(token));
    if (useDefault && this.#shared.get(token) === undefined)
      this.#shared.set(token, this.#deep(token, real && providesClass(real)));
    return this.#shared.get(token);
  }

  /** A double also has the getters of the class that its token was to be built from. */
  noteReal(token: unknown, provider: unknown): void {
    if (isObject(provider)) this.#classes.set(token, provider.useClass ?? provider.useExisting);
  }

  /** The mocker's double, or else a default one. */
  for(token: unknown): unknown {
    const double = this.fromMocker(token);
    return double === undefined ? this.#deep(token) : double;
  }

  /**
   * A deep mock that has the members of `partial`. The mocker's double is used if `preferMocker`, or if there is no
   * other.
   */
  partial(token: unknown, partial: Fields, preferMocker: boolean): unknown {
    const library = this.loadLibrary();
    const custom = preferMocker || !library ? this.fromMocker(token) : undefined;
    if (custom !== undefined) {
      if (hasFields(custom)) for (const key of enumerableKeys(partial)) copyMember(partial, custom, key);
      return custom;
    }
    const [mocks, place] = [this.#mocks(token), { token, path: '' }];
    if (isPlainObject(partial)) {
      const isModel = namesModel(token) && (hasMethods(partial) || Reflect.ownKeys(partial).length === 0);
      return mocks.fill(place, partial, isModel ? mocks.constructible(place) : undefined);
    }
    if (typeof partial === 'function')
      return '_isMockFunction' in partial ? mocks.model(place, partial) : mocks.function(place, partial);
    // An instance keeps its prototype by being the base of the mock. A Map or a Date would break behind a proxy.
    return Object.prototype.toString.call(partial) === '[object Object]' ? mocks.instance(place, partial) : partial;
  }

  stub(implementation?: AnyFunction): MockFunction {
    return this.#library('stub()').fn(implementation);
  }

  /** Throws now what a spy would throw later, in the middle of a build. */
  checkSpies(): void {
    this.#library('useSpy()');
  }

  /**
   * An instance that the container made is spied on in place, so calls between its methods show. Others are left
   * untouched.
   */
  spyOn(token: unknown, real: unknown, kind: BindingKind): unknown {
    if (typeof real === 'function') return this.#mocks(token).members.spy({ token, path: '' }, real as AnyFunction);
    if (!hasFields(real)) return real;
    // Several providers may hand out one object, as those of ConfigService do.
    if (!this.#spied.has(real)) this.#spied.set(real, this.#spyOnMethods(token, real, kind));
    return this.#spied.get(real);
  }

  #spyOnMethods(token: unknown, real: Fields, kind: BindingKind): unknown {
    const inPlace = kind === 'class' && Object.isExtensible(real);
    const spies = new Map<PropertyKey, unknown>();
    // Gateways and resolvers are called through the instance's prototype, so it gets one of its own.
    const prototype = Object.create(Object.getPrototypeOf(real) as object | null) as object;
    for (const [name, method] of methodsOf(real)) {
      const original = method as AnyFunction;
      const place = below({ token, path: '' }, name);
      const spy = this.#mocks(token).members.spy(place, original, inPlace ? original : original.bind(real));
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

  #deep(token: unknown, isClass = false): unknown {
    const [mocks, place] = [this.#mocks(token), { token, path: '' }];
    return isClass || namesModel(token) ? mocks.constructible(place) : mocks.object(place);
  }

  #mocks(token: unknown): DeepMocks {
    const library = this.loadLibrary() ?? this.#library(`A double for ${nameOf(token)}`);
    return (this.#deepMocks ??= new DeepMocks(library, this.unstubbed, this.explain, this.#classes));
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
 * @golevelup's takes a partial to build on, not a token: given a class, it would write to the class. Each project has its own
 * copy, so it is told by its signature, `createMock(partial = {}, options = {})`, and not by identity.
 */
function isGolevelupsCreateMock(mocker: MockFactory): boolean {
  return mocker.name === 'createMock' && /^[^(]*\(partial = /.test(String(mocker));
}

function enumerableKeys(object: object): PropertyKey[] {
  return Reflect.ownKeys(object).filter((key) => Object.prototype.propertyIsEnumerable.call(object, key));
}
