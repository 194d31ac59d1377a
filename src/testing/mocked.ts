/* eslint-disable @typescript-eslint/no-explicit-any -- `any[]` is how a type matches every function */

/** @ts-ignore Jest's types are optional; without them this is `any`. */
export type JestMock<A extends any[], R> = jest.Mock<R, A>;

/** The mock function of each runner. `nestbox/vitest` adds its own. */
export interface MockFunctions<A extends any[], R> {
  jest: JestMock<A, R>;
}

/** A test runner that nestbox has doubles for. */
export type Runner = keyof MockFunctions<[], unknown>;

type MockedMember<T, K extends Runner> = T extends (...args: infer A) => infer R
  ? MockFunctions<A, R>[K] & T
  : T extends object
    ? Mocked<T, K>
    : T;

/** A `T` whose methods, at any depth, are also mock functions. */
export type Mocked<T, K extends Runner = 'jest'> = { [P in keyof T]: MockedMember<T[P], K> } & T;

/** Makes a mock function, as `jest.fn` does. */
export type Stub<K extends Runner = 'jest'> = (
  implementation?: (...args: any[]) => any,
) => MockFunctions<any[], any>[K];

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
export type Provided<T> = T extends { prototype: infer I } ? I : any;

/** Supplies a double for a token that nothing provides. `undefined` declines. */
export type MockFactory = (token?: string | symbol | (new (...args: any[]) => any) | Function) => any; // eslint-disable-line @typescript-eslint/no-unsafe-function-type
