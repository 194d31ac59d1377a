import type { AnyFunction } from '../metadata/predicates';

export interface MockFunction extends AnyFunction {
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

type Tester = (a: unknown, b: unknown) => boolean | undefined;

/** What Jest and Vitest give to a matcher. */
interface MatcherContext {
  equals(a: unknown, b: unknown, testers: Tester[]): boolean;
  customTesters?: Tester[];
  utils: { iterableEquality: Tester };
}

/** A test runner's means of making doubles. */
export interface MockLibrary {
  fn: (implementation?: AnyFunction) => MockFunction;
  expect: {
    anything(): { getMatcherContext(): MatcherContext };
    addEqualityTesters?(testers: Tester[]): void;
  };
}

/** Loads the library on first use; `undefined` outside its runner. */
export type LoadLibrary = () => MockLibrary | undefined;

/**
 * A mock function that calls `fallback` whenever it has no stub, also after the runner has reset its mocks. The runner
 * itself chooses between the two, so a stub is obeyed whatever it returns.
 * @param answer Is asked first. It gives what to do in the place of any stub, or nothing.
 */
export function mockWithFallback(
  mock: MockFunction,
  fallback: AnyFunction,
  traps?: ProxyHandler<MockFunction>,
  answer?: (self: unknown, args: unknown[]) => AnyFunction | undefined,
): MockFunction {
  // Without an argument these mean "do nothing", which the runner cannot tell from having no stub.
  for (const name of ['mockImplementation', 'mockImplementationOnce'] as const) {
    const stub = mock[name];
    mock[name] = (implementation = function (): void {}): unknown => stub.call(mock, implementation);
  }
  const call = (self: unknown, args: unknown[], perform: () => unknown): unknown => {
    if (!mock.getMockImplementation()) mock.mockImplementation(fallback);
    const answered = answer?.(self, args);
    if (!answered) return perform();
    if (!mock.withImplementation) return (mock.mockImplementationOnce(answered), perform());
    let outcome: (() => unknown) | undefined;
    // The runner puts the stubs back only if the callback returns.
    mock.withImplementation(answered, () => void (outcome = outcomeOf(perform)));
    return outcome!();
  };
  return new Proxy(mock, {
    ...traps,
    apply: (_, self, args): unknown => call(self, args, () => Reflect.apply(mock, self, args)),
    construct: (_, args, type): object => call(undefined, args, () => Reflect.construct(mock, args, type)) as object,
  });
}

/** Runs `work` now, and gives a function that returns or throws what it did. Vitest may call that with `new`. */
export function outcomeOf(work: () => unknown): () => unknown {
  try {
    const value = work();
    return function (): unknown {
      return value;
    };
  } catch (error) {
    return function (): never {
      throw error;
    };
  }
}
