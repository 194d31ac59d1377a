import { callersPlace } from '../container/report';
import type { CallSite } from '../errors/places';
import type { InjectionToken, Type } from '../metadata/types';
import { expectFunction, invalidArgument } from '../errors/argument-checks';
import { type Fields, isClass, isObject } from '../host/predicates';
import { Doubles } from '../doubles/doubles';
import type { LoadLibrary } from '../doubles/libraries/library';
import { type DoublesOptions, explainer, unstubbedOf } from '../doubles/unstubbed';
import { checkFields } from '../metadata/decorators/decorators';
import type { MockFactory, MockHolder, Mocked, PartialMock, Runner, Stub } from '../doubles/mocked';
import { type UnitMock, buildUnit } from './unit';
import type { Loose } from '../host/loose';

/** Inversify's tags on a dependency, such as `{ named: 'primary' }`. */
export type IdentifierMetadata = Record<string | symbol, unknown>;

/** Gives the doubles that a unit was built with. */
export interface UnitReference<K extends Runner = 'jest'> {
  /** The double, final value or exposed instance for a dependency. */
  get<D = Loose, R extends MockHolder<D, K> = Mocked<D, K>>(
    identifier: InjectionToken<D>,
    metadata?: IdentifierMetadata,
  ): R;
  /** Throws if a `calledWith` stub met no call, or if a call threw under `unstubbed: 'throw'`, caught or not. */
  verify(): void;
}

/** A class under test, and its doubles. */
export interface UnitTestBed<T, K extends Runner = 'jest'> {
  unit: T;
  unitRef: UnitReference<K>;
}

/** What one dependency is to be. */
export interface MockOverride<D, Builder, K extends Runner = 'jest'> {
  /** A mock that has the members of what `make` returns. `stub` makes mock functions. */
  impl(make: (stub: Stub<K>) => PartialMock<D>): Builder;
  /** A mock that has the members of `partial`. A primitive or an array is injected as it is. */
  using(partial: PartialMock<D>): Builder;
  /** This very value. */
  final(value: PartialMock<D>): Builder;
}

const explain = explainer('unitRef.get', (token) => `.mock(${token}).using({ … })`);

/** Sets up one class, whose dependencies are all doubles unless they are exposed. */
export class TestBedBuilder<T, K extends Runner = 'jest', Result = Promise<UnitTestBed<T, K>>> {
  /** @internal */
  private readonly mocks: UnitMock[] = [];
  /** @internal */
  private readonly exposed = new Map<unknown, { type: Type<object>; place: CallSite }>();
  /** @internal */
  private mocker: MockFactory | undefined;

  /** @internal */
  constructor(
    private readonly unit: Type<T>,
    private readonly library: LoadLibrary,
    private readonly deliver: (build: () => UnitTestBed<T, K>) => Result,
    private readonly options: DoublesOptions = {},
  ) {
    if (!isClass(unit)) throw invalidArgument('TestBed', 'a class', unit);
    checkFields('TestBed', options, ['unstubbed']);
    unstubbedOf(options);
  }

  /** Says what a dependency is to be. */
  mock<D = Loose>(identifier: InjectionToken<D>, metadata?: IdentifierMetadata): MockOverride<D, this, K> {
    const add = (make: UnitMock['make']): this => {
      this.mocks.push({ token: identifier, tags: metadata, make, place: callersPlace() });
      return this;
    };
    const partly = (doubles: Doubles, value: unknown): unknown =>
      isObject(value) && !Array.isArray(value) ? doubles.partial(identifier, value, true) : value;
    return {
      impl: (make): this => {
        expectFunction('impl()', make);
        return add((doubles) => partly(doubles, make(((body) => doubles.stub(body)) as Stub<K>) ?? {}));
      },
      using: (partial) => add((doubles) => partly(doubles, partial)),
      final: (value) => add(() => value),
    };
  }

  /** Builds a collaborator for real; its own dependencies are doubles. The second form names the class for a token. */
  expose(type: Type): this;
  expose(token: InjectionToken, type: Type): this;
  expose(token: unknown, type: unknown = token): this {
    if (!isClass(type)) throw invalidArgument('expose()', 'a class, or a token and a class', type);
    this.exposed.set(token, { type, place: callersPlace() });
    return this;
  }

  /** Takes doubles from another source, such as Sinon. Where it returns `undefined`, the default is used. */
  useMocker(mocker: MockFactory): this {
    this.mocker = expectFunction('useMocker()', mocker);
    return this;
  }

  /** Builds the unit. Each call gives new doubles. */
  compile(): Result {
    return this.deliver(() => {
      const doubles = new Doubles(this.library, this.mocker, unstubbedOf(this.options), explain);
      const built = buildUnit({ unit: this.unit as Type<object>, mocks: this.mocks, exposed: this.exposed }, doubles);
      const get = (token: unknown, tags?: Fields): Loose => built.get({ token, tags });
      return { unit: built.unit as T, unitRef: { get, verify: () => doubles.verify() } };
    });
  }
}

/** The type of `TestBed`. */
export interface TestBedFactory<K extends Runner> {
  /** A class whose dependencies are all doubles. */
  solitary<T>(unit: Type<T>, options?: DoublesOptions): TestBedBuilder<T, K>;
  /** A class with some real collaborators, named by `expose`. */
  sociable<T>(unit: Type<T>, options?: DoublesOptions): TestBedBuilder<T, K>;
  /** Automock's form, whose `compile()` is synchronous. */
  create<T>(unit: Type<T>, options?: DoublesOptions): TestBedBuilder<T, K, UnitTestBed<T, K>>;
}

/** @internal */
export function createTestBed<K extends Runner>(library: LoadLibrary): TestBedFactory<K> {
  const promised = <T>(unit: Type<T>, options?: DoublesOptions): TestBedBuilder<T, K> =>
    new TestBedBuilder(
      unit,
      library,
      (build: () => UnitTestBed<T, K>) => new Promise((resolve) => resolve(build())),
      options,
    );
  return {
    solitary: promised,
    sociable: promised,
    create: (unit, options) => new TestBedBuilder(unit, library, (build) => build(), options),
  };
}
