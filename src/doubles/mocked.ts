/** @ts-ignore Jest is optional; without it this is `any`. */
import type { Mock } from 'jest-mock';
import type { InjectionToken } from '../metadata/types';
import type { Loose } from '../host/loose';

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

// Inference puts a constraint in the place of each type parameter, and the function may then fail to match what was
// inferred from it. So parameters and results are inferred apart, and each may be anything if that happens.
type AnyMethod = (...args: Loose) => Loose;
type LastParameters<T> = T extends (...args: infer A) => Loose ? A : Loose[];
type LastResult<T> = T extends (...args: Loose) => infer R ? R : Loose;

/** The parameters of a function's last ten overloads. */
type AllParameters<T> = T extends {
  (...args: infer A0): Loose;
  (...args: infer A1): Loose;
  (...args: infer A2): Loose;
  (...args: infer A3): Loose;
  (...args: infer A4): Loose;
  (...args: infer A5): Loose;
  (...args: infer A6): Loose;
  (...args: infer A7): Loose;
  (...args: infer A8): Loose;
  (...args: infer A9): Loose;
}
  ? A0 | A1 | A2 | A3 | A4 | A5 | A6 | A7 | A8 | A9
  : Loose[];

/** The results of a function's last ten overloads. */
type AllResults<T> = T extends {
  (...args: Loose): infer R0;
  (...args: Loose): infer R1;
  (...args: Loose): infer R2;
  (...args: Loose): infer R3;
  (...args: Loose): infer R4;
  (...args: Loose): infer R5;
  (...args: Loose): infer R6;
  (...args: Loose): infer R7;
  (...args: Loose): infer R8;
  (...args: Loose): infer R9;
}
  ? R0 | R1 | R2 | R3 | R4 | R5 | R6 | R7 | R8 | R9
  : Loose;

type ExpectedArguments<A> = A extends Loose[] ? { [I in keyof A]: Expected<A[I]> } : never;

/** What a type parameter leaves `unknown`, or reduces to `never`, may be anything in a real call. */
type Open<T> = unknown extends T ? Loose : [T] extends [never] ? Loose : T;

type Resolved<R> = 0 extends 1 & R ? Loose : R extends PromiseLike<infer V> ? Open<V> : never;

/** A type parameter may add fields to a record, as Prisma's `include` does. */
type WithMore<V> = V extends readonly (infer E)[] ? V | MoreFields<E>[] : MoreFields<V>;
type MoreFields<V> = V extends object ? V | (V & Record<string, unknown>) : V;

/** An `async` function will do where a library has a promise of its own, such as a query. */
type Implemented<R> = R | ([Resolved<R>] extends [never] ? never : Promise<WithMore<Resolved<R>>>);

/** The callbacks that any of these parameter lists has at a position. */
type CallbackAt<All, I> = All extends unknown ? (I extends keyof All ? Extract<All[I], AnyMethod> : never) : never;

/** An implementation gets the parameters of the last overload, but a callback wherever another overload has one. */
type ParametersOfAll<A extends Loose[], All> = {
  [I in keyof A]: [CallbackAt<All, I>] extends [A[I]] ? Open<A[I]> : Loose;
};

/** The stubs of a method that is overloaded or generic. A runner's own types know only the last overload. */
interface StubsOfAll<A extends Loose[], R> {
  mockReturnValue(value: R): this;
  mockReturnValueOnce(value: R): this;
  mockResolvedValue(value: WithMore<Resolved<R>>): this;
  mockResolvedValueOnce(value: WithMore<Resolved<R>>): this;
  mockRejectedValue(error: [Resolved<R>] extends [never] ? never : unknown): this;
  mockRejectedValueOnce(error: [Resolved<R>] extends [never] ? never : unknown): this;
  mockImplementation(implementation: (...args: A) => Implemented<R>): this;
  mockImplementation(implementation: (...args: Loose[]) => Implemented<R>): this;
  mockImplementationOnce(implementation: (...args: A) => Implemented<R>): this;
  mockImplementationOnce(implementation: (...args: Loose[]) => Implemented<R>): this;
}

/** Whether a method is just this signature: neither overloaded nor generic. */
type IsPlain<T, A extends Loose[], R> =
  (<X>() => X extends T ? 1 : 2) extends <X>() => X extends (...args: A) => R ? 1 : 2 ? true : false;

type MoreStubs<T, A extends Loose[], R> =
  IsPlain<T, A, R> extends true ? unknown : StubsOfAll<ParametersOfAll<A, AllParameters<T>>, Open<AllResults<T>>>;

type MockOf<T, A extends Loose[], R, K extends Runner> = MoreStubs<T, A, R> & MockFunctions<A, R>[K];

/** What nestbox adds to each mock function of a double. */
export interface Stubbing<T, A extends Loose[], R, K extends Runner> {
  /** A mock function that answers the calls with these arguments, compared as `toHaveBeenCalledWith` does. */
  calledWith(...args: ExpectedArguments<A | AllParameters<T>>): MockOf<T, A, R, K>;
  /** Has this method return a double whose named methods return that same double, and gives it. */
  mockChain(...links: (keyof NonNullable<R> & string)[]): Mocked<NonNullable<R>, K>;
}

/**
 * `T` comes first, so a call keeps its overloads and generics. No call reaches the next signature: `DeepMocked` asks
 * for it.
 */
type MockedMethod<T, A extends Loose[], R, K extends Runner> = T &
  ((...args: A) => Mocked<R, K>) &
  MockOf<T, A, R, K> &
  Stubbing<T, A, R, K>;

/** A function may have members too, as an instance of Axios has. */
type MembersOf<T, K extends Runner> = [keyof T] extends [never]
  ? unknown
  : 'mock' extends keyof T
    ? unknown
    : Mocked<T, K>;

type MockedMember<T, K extends Runner> = T extends AnyMethod
  ? MockedMethod<T, LastParameters<T>, LastResult<T>, K> & MembersOf<T, K>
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

type PartialResult<R> = R extends Promise<infer V> ? Promise<PartialMock<V>> | PartialMock<V> : PartialMock<R>;

type PartialMethod<T, A extends Loose[], R> =
  IsPlain<T, A, R> extends true
    ? (...args: A) => PartialResult<R>
    : (...args: ParametersOfAll<A, AllParameters<T>>) => PartialResult<Open<AllResults<T>>>;

/** Some of a `T`, at any depth. A method may return some of its result. */
export type PartialMock<T> = unknown extends T
  ? T
  : T extends AnyMethod
    ? PartialMethod<T, LastParameters<T>, LastResult<T>>
    : T extends readonly (infer E)[]
      ? readonly PartialMock<E>[]
      : T extends object
        ? { [P in keyof T]?: PartialMock<T[P]> }
        : T;

/** What a token provides: a class's instances, or `any` for a string or symbol. */
export type Provided<T> = T extends { prototype: infer I } ? I : Loose;

/** Supplies a double for a token that nothing provides. `undefined` declines. */
export type MockFactory = (token?: InjectionToken) => Loose;
