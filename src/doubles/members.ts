import { invalidArgument } from '../metadata/errors/argument-checks';
import { labelOf } from '../metadata/errors/names';
import type { AnyFunction, Fields } from '../metadata/predicates';
import { copyMetadata } from '../metadata/read/reflect';
import { Answers } from './answers';
import { type MockFunction, type MockLibrary, mockWithFallback } from './mock-function';
import { nameMock } from './name-mock';
import type { Place } from './unstubbed';

/** What a mock function does without a stub. `stubbed` gives the arguments of its `calledWith` stubs. */
export type Fallback = (self: unknown, args: unknown[], stubbed: () => unknown[][]) => unknown;

/** Makes the runner's mock functions, each with its member's name, `calledWith` and `mockChain`. */
export class Members {
  /** @param double Makes the double that a chain of calls runs on. */
  constructor(
    private readonly library: MockLibrary,
    private readonly double: (place: Place) => Fields,
  ) {}

  create(place: Place, fallback: Fallback, traps?: ProxyHandler<MockFunction>): MockFunction {
    const mock = this.library.fn();
    let answers: Answers | undefined;
    this.#equip(place, mock, (args) => (answers ??= new Answers(this.library, mock)).add(args));
    const stubbed = (): unknown[][] => answers?.all.map(({ args }) => args).reverse() ?? [];
    return mockWithFallback(
      mock,
      function (this: unknown, ...args): unknown {
        return fallback(this, args, stubbed);
      },
      traps,
      (self, args) => answers?.answer(self, args),
    );
  }

  /** A mock function that stands in for `original`, and calls it, or else `call`. */
  spy(place: Place, original: AnyFunction, call = original): AnyFunction {
    const spy = this.create(place, (self, args) => call.apply(self, args));
    // Discovery finds @OnEvent, @Cron and the like on the method itself, and guards read a handler's name.
    copyMetadata(original, spy);
    return Object.defineProperties(spy, { name: { value: original.name }, length: { value: original.length } });
  }

  /**
   * The spec's own mock function stays the same function. One that has a `calledWith`, as Sinon's does, is left alone.
   */
  adopt<T extends object>(place: Place, given: T): T {
    if ('calledWith' in given || !Object.hasOwn(given, 'getMockName') || !Object.isExtensible(given)) return given;
    const mock = given as unknown as MockFunction;
    let answers: Answers | undefined;
    this.#equip(place, mock, (args) => (answers ??= new Answers(this.library, mock)).addInside(args));
    return given;
  }

  #equip(place: Place, mock: MockFunction, calledWith: (args: unknown[]) => MockFunction): void {
    nameMock(mock, () => labelOf(place.token) + place.path);
    mock.calledWith = (...args): unknown => calledWith(args);
    mock.mockChain = (...links): unknown => this.#chain(place, mock, links);
  }

  #chain({ token, path }: Place, mock: MockFunction, links: unknown[]): Fields {
    const chain = this.double({ token, path: `${path}()` });
    const next = function (): unknown {
      return chain;
    };
    for (const link of links) {
      const member = typeof link === 'string' ? (chain[link] as Partial<MockFunction> | undefined) : undefined;
      if (!member?.mockImplementation) throw invalidArgument('mockChain()', 'the names of methods', link);
      member.mockImplementation(next);
    }
    mock.mockImplementation(next);
    return chain;
  }
}
