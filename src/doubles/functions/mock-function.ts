import type { AnyFunction } from '../../host/predicates';
import type { MockFunction, MockLibrary } from '../libraries/library';

/** Gives what a call is to do in the place of any stub, or nothing. */
type Answer = (self: unknown, args: unknown[]) => AnyFunction | undefined;

export interface Hooks {
  readonly traps?: ProxyHandler<MockFunction>;
  readonly answer?: Answer;
  /** Runs each call that is made without `new`. */
  readonly around?: (self: unknown, args: unknown[], perform: () => unknown) => unknown;
}

/** The trap through which the call of a mock function that is in progress has come. */
let latestEntry: object | undefined;

/** Has the stack of an error start at the code that called `entry`. */
export function fromCaller<T extends Error>(error: T, entry = latestEntry): T {
  Error.captureStackTrace(error, entry as AnyFunction | undefined);
  return error;
}

/**
 * A mock function that calls `fallback` whenever it has no stub, also after the runner has reset its mocks. The runner
 * itself chooses between the two, so a stub is obeyed whatever it returns.
 */
export function mockWithFallback(
  library: MockLibrary,
  mock: MockFunction,
  fallback: (self: unknown, args: unknown[]) => unknown,
  { traps, answer, around }: Hooks = {},
): MockFunction {
  // Without an argument these mean "do nothing", which the runner cannot tell from having no stub.
  for (const name of ['mockImplementation', 'mockImplementationOnce'] as const) {
    const stub = mock[name];
    mock[name] = (implementation = function (): void {}): unknown => stub.call(mock, implementation);
  }
  /** The `this` of the call in progress, which vi.when() does not pass on. */
  let receiver: unknown;
  const install = (): void => {
    if (!mock.getMockImplementation()) {
      mock.mockImplementation(function (this: unknown, ...args): unknown {
        return fallback(this ?? receiver, args);
      });
    }
  };
  // vi.when() keeps a mock's implementation for the calls that it does not match.
  library.internals.beforeWhen?.(mock, install);

  const dispatch = (self: unknown, args: unknown[], perform: () => unknown): unknown => {
    const answered = answer?.(self, args);
    if (!answered) return perform();
    if (!mock.withImplementation) {
      mock.mockImplementationOnce(answered);
      return perform();
    }
    let outcome: (() => unknown) | undefined;
    // The runner puts the stubs back only if the callback returns.
    mock.withImplementation(answered, () => {
      outcome = outcomeOf(perform);
    });
    return outcome!();
  };
  const call = (self: unknown, args: unknown[], entry: object, perform: () => unknown): unknown => {
    const outer = { receiver, entry: latestEntry };
    receiver = self;
    latestEntry = entry;
    try {
      install();
      return dispatch(self, args, perform);
    } finally {
      receiver = outer.receiver;
      latestEntry = outer.entry;
    }
  };
  const apply = (_: unknown, self: unknown, args: unknown[]): unknown => {
    const perform = (): unknown => call(self, args, apply, () => Reflect.apply(mock, self, args));
    return around ? around(self, args, perform) : perform();
  };
  const construct = (_: unknown, args: unknown[], type: AnyFunction): object =>
    call(undefined, args, construct, () => Reflect.construct(mock, args, type)) as object;
  return new Proxy<MockFunction>(mock, { ...traps, apply, construct });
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

/** Runs `work` whenever this one mock is reset or restored. Jest's `resetAllMocks()` does not pass here. */
export function onReset(mock: MockFunction, work: () => unknown): void {
  const reset = mock.mockReset;
  mock.mockReset = (): unknown => {
    work();
    return reset.call(mock);
  };
}
