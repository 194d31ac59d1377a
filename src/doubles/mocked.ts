/** @ts-ignore Jest is optional; without it this is `any`. */
import type { Mock } from 'jest-mock';
import type { InjectionToken } from '../metadata/types';
import type { Loose } from '../metadata/loose';

/** @ts-ignore `@types/jest` is optional; without it this is `any`. */
type GlobalMock<A extends Loose[], R> = jest.Mock<R, A>;

/** A missing package's type is `any`, which would swallow the rest of an intersection. */
export type Both<X, Y> = unknown extends X ? Y : unknown extends Y ? X : X & Y;

/**
 * Jest has two typings, `@jest/globals` and `@types/jest`, and neither's mock function is assignable to the other's.
 */
export type JestMock<A extends Loose[], R> = Both<Mock<(...args: A) => R>, GlobalMock<A, R>>;

/** The mock function of each runner. `nestbox/vitest` adds its own. */
export interface MockFunctions<A extends Loose[], R> {
  jest: JestMock<A, R>;
}

/** A test runner that nestbox has doubles for. */
export type Runner = keyof MockFunctions<[], unknown>;

/** One of the runner's asymmetric matchers, such as `expect.any(Number)`. */
interface Matcher {
  asymmetricMatch(other: unknown): boolean;
}

/** A `T` that may have matchers, at any depth. */
type Expected<T> = T | Matcher | (T extends object ? { [P in keyof T]: Expected<T[P]> } : never);

/** The parameters of a function's last four overloads. */
type AnyParameters<T> = T extends {
  (...args: infer A): Loose;
  (...args: infer B): Loose;
  (...args: infer C): Loose;
  (...args: infer D): Loose;
}
  ? A | B | C | D
  : never;

type ExpectedArguments<A> = A extends Loose[] ? { [I in keyof A]: Expected<A[I]> } : never;

/** What nestbox adds to each mock function of a double. */
export interface Stubbing<T, A extends Loose[], R, K extends Runner> {
  /** A mock function that answers the calls with these arguments, compared as `toHaveBeenCalledWith` does. */
  calledWith(...args: ExpectedArguments<A | AnyParameters<T>>): MockFunctions<A, R>[K];
  /** Has this method return a double whose named methods return that same double, and gives it. */
  mockChain(...links: (keyof NonNullable<R> & string)[]): Mocked<NonNullable<R>, K>;
}

/**
 * `T` comes first, so a call keeps its overloads and generics. No call reaches the next signature: `DeepMocked` asks
 * for it.
 */
type MockedMember<T, K extends Runner> = T extends (...args: infer A) => infer R
  ? T & ((...args: A) => Mocked<R, K>) & MockFunctions<A, R>[K] & Stubbing<T, A, R, K>
  : T extends object
    ? Mocked<T, K>
    : T;

/** A `T` whose methods, at any depth, are also mock functions. */
export type Mocked<T, K extends Runner = 'jest'> = { [P in keyof T]: MockedMember<T[P], K> } & T;

/**
 * What a variable that receives a double of `T` may be declared as: any type that shares a member with `T`. It is
 * taken on trust, as by `get`, since comparing two libraries' mock types takes seconds for a class such as TypeORM's.
 */
export type MockHolder<T, K extends Runner> = Mocked<T, K> | { [P in keyof T]?: unknown };

/** Makes a mock function, as `jest.fn` does. */
export type Stub<K extends Runner = 'jest'> = (
  implementation?: (...args: Loose[]) => Loose,
) => MockFunctions<Loose[], Loose>[K];

/** Some of a `T`, at any depth. A method may return some of its result. */
export type PartialMock<T> = unknown extends T
  ? T
  : T extends (...args: infer A) => infer R
    ? (...args: A) => R extends Promise<infer V> ? Promise<PartialMock<V>> | PartialMock<V> : PartialMock<R>
    : T extends readonly (infer E)[]
      ? readonly PartialMock<E>[]
      : T extends object
        ? { [P in keyof T]?: PartialMock<T[P]> }
        : T;

/** What a token provides: a class's instances, or `any` for a string or symbol. */
export type Provided<T> = T extends { prototype: infer I } ? I : Loose;

/** Supplies a double for a token that nothing provides. `undefined` declines. */
export type MockFactory = (token?: InjectionToken) => Loose;
