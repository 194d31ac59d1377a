import { invalidArgument } from '../../errors/argument-checks';
import { labelOf } from '../../errors/names';
import type { AnyFunction, Fields } from '../../host/predicates';
import { copyMetadata } from '../../metadata/read/reflect';
import type { MockFunction, MockLibrary } from '../libraries/library';
import type { Place } from '../unstubbed';
import type { Verifier } from '../verifier';
import { Answers } from './answers';
import { type Hooks, mockWithFallback, onReset } from './mock-function';
import { nameMock } from './name-mock';

/** What a mock function does without a stub. `stubbed` gives the arguments of its `calledWith` stubs. */
export type Fallback = (self: unknown, args: unknown[], stubbed: () => unknown[][]) => unknown;

/** Makes each call of a mock function, by `perform`. */
export type Caller = (place: Place, perform: () => unknown) => unknown;

/** The stubs of the spec's own mock functions. Several modules may be given the same function. */
const adopted = new WeakMap<object, Answers>();

/** Discovery finds @OnEvent, @Cron and the like on the method itself, and guards read a handler's name. */
export function disguise(spy: AnyFunction, original: AnyFunction): AnyFunction {
  copyMetadata(original, spy);
  return Object.defineProperties(spy, { name: { value: original.name }, length: { value: original.length } });
}

/** Makes the runner's mock functions, each with its member's name, `calledWith` and `mockChain`. */
export class Members {
  /** @param double Makes the double that a chain of calls runs on. */
  constructor(
    private readonly library: MockLibrary,
    private readonly verifier: Verifier,
    private readonly double: (place: Place) => Fields,
    private readonly caller: Caller,
  ) {}

  /** @param hooks Their `answer` is asked before any stub. */
  create(place: Place, fallback: Fallback, hooks?: Hooks): MockFunction {
    const mock = this.library.fn();
    let answers: Answers | undefined;
    this.#equip(place, mock, (args) => {
      answers ??= new Answers(this.library, mock);
      this.verifier.watch(answers);
      return answers.add(args);
    });
    const stubbed = (): unknown[][] => answers?.all.map(({ args }) => args).reverse() ?? [];
    return mockWithFallback(this.library, mock, (self, args) => fallback(self, args, stubbed), {
      traps: hooks?.traps,
      around: (self, args, perform) =>
        this.caller(place, hooks?.around ? (): unknown => hooks.around!(self, args, perform) : perform),
      answer: (self, args) => hooks?.answer?.(self, args) ?? answers?.answer(self, args),
    });
  }

  /** A mock function that stands in for `original`, and calls it, or else `call`. */
  spy(place: Place, original: AnyFunction, call = original): AnyFunction {
    return disguise(
      this.create(place, (self, args) => call.apply(self, args)),
      original,
    );
  }

  /**
   * The spec's own mock function stays the same function. One that has a `calledWith`, as Sinon's does, is left alone.
   */
  adopt<T extends object>(place: Place, given: T): T {
    if (!('calledWith' in given) && Object.hasOwn(given, 'getMockName') && Object.isExtensible(given)) {
      const answers = new Answers(this.library, given as unknown as MockFunction);
      this.#equip(place, given as unknown as MockFunction, (args) => answers.addInside(args));
      adopted.set(given, answers);
    }
    if (adopted.has(given)) this.verifier.watch(adopted.get(given)!);
    return given;
  }

  #equip(place: Place, mock: MockFunction, calledWith: (args: unknown[]) => MockFunction): void {
    nameMock(this.library, mock, () => labelOf(place.token) + place.path);
    mock.calledWith = (...args): unknown => calledWith(args);
    /** The double of all its chains: `null` after a reset. */
    let chain: Fields | null | undefined;
    mock.mockChain = (...links): unknown => {
      if (chain === undefined) onReset(mock, () => (chain = null));
      chain ??= this.double({ token: place.token, path: `${place.path}()` });
      return this.#link(mock, chain, links);
    };
  }

  #link(mock: MockFunction, chain: Fields, links: unknown[]): Fields {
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
