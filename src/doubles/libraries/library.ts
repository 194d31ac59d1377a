import type { AnyFunction } from '../../host/predicates';

export interface MockFunction extends AnyFunction {
  mock: { calls: unknown[][] };
  getMockImplementation: () => AnyFunction | undefined;
  getMockName: () => string;
  mockImplementation: (implementation?: AnyFunction) => unknown;
  mockImplementationOnce: (implementation?: AnyFunction) => unknown;
  mockReset: () => unknown;
  /** Jest has it since 29.1. */
  withImplementation?: (implementation: AnyFunction, during: () => void) => unknown;
  // nestbox adds these.
  calledWith?: AnyFunction;
  mockChain?: AnyFunction;
}

/** Decides whether two values are equal, or leaves that to others. */
export type Tester = (a: unknown, b: unknown) => boolean | undefined;

/** Gives the value that a snapshot is to show in the place of another, if there is one. */
export type Substitute = (value: unknown) => object | undefined;

/** What doubles have to know of a runner that is not public. Its adapter supplies it. */
export interface Internals {
  /** What `getMockName()` gives for a mock that has no name. */
  readonly unnamed: readonly string[];
  /** The members that a mock function reads to learn about itself. */
  readonly probes: readonly PropertyKey[];
  /** The name of the function that writes a mock into a snapshot. */
  readonly serializer: RegExp;
  /** The name of the function by which a matcher looks for a property among the prototypes. */
  readonly propertySearch: RegExp;
  matcherContext(expect: Expect): MatcherContext;
  /** Has `work` run before `vi.when()` takes over a mock's implementation. */
  beforeWhen?(mock: MockFunction, work: () => void): void;
}

/** A test runner's means of making doubles. */
export interface MockLibrary {
  readonly internals: Internals;
  readonly fn: (implementation?: AnyFunction) => MockFunction;
  /** As `toHaveBeenCalledWith` compares, without counting as an assertion. */
  readonly equals: (actual: unknown, expected: unknown) => boolean;
  /** As `expect.objectContaining` compares. */
  readonly contains?: (actual: object, members: object) => boolean;
  /** Has the runner's matchers ask `tester`, unless they do already. */
  readonly compareWith?: (tester: Tester) => void;
  readonly snapshotWith?: (substitute: Substitute) => void;
  /** If the running test times out, adds what `note` then gives to its error. */
  readonly explainTimeout?: (note: () => string | undefined) => void;
  /** Set if the runner does not know these mock functions. The spec's own mocker is then preferred. */
  readonly isForeign?: boolean;
}

/** Loads the library on first use; `undefined` if there is none. */
export type LoadLibrary = () => MockLibrary | undefined;

/** What Jest and Vitest give to a matcher. */
export interface MatcherContext {
  equals(a: unknown, b: unknown, testers: Tester[]): boolean;
  customTesters?: Tester[];
  utils: { iterableEquality: Tester };
}

/** The `expect` of Jest or Vitest. */
export interface Expect {
  anything(): unknown;
  objectContaining(members: object): { asymmetricMatch(other: unknown): boolean };
  addEqualityTesters?(testers: Tester[]): void;
  addSnapshotSerializer(serializer: object): void;
}

/** The part of a library that `expect` supplies. It keeps no state: a runner may reset its own between spec files. */
export function fromExpect(expect: Expect, internals: Internals): Omit<MockLibrary, 'fn'> {
  return {
    internals,
    contains: (actual, members) => expect.objectContaining(members).asymmetricMatch(actual),
    equals(actual, expected): boolean {
      const context = internals.matcherContext(expect);
      return context.equals(actual, expected, [...(context.customTesters ?? []), context.utils.iterableEquality]);
    },
    compareWith(tester): void {
      if (!internals.matcherContext(expect).customTesters?.includes(tester)) expect.addEqualityTesters?.([tester]);
    },
    snapshotWith: (substitute) =>
      expect.addSnapshotSerializer({
        test: (value: unknown) => substitute(value) !== undefined,
        serialize: (value: unknown, ...rest: unknown[]) => (rest.pop() as AnyFunction)(substitute(value), ...rest),
      }),
  };
}
