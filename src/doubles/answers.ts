import { NestboxError } from '../metadata/errors/errors';
import type { AnyFunction } from '../metadata/predicates';
import { type MockFunction, type MockLibrary, mockWithFallback, outcomeOf } from './mock-function';
import { nameMock } from './name-mock';
import { showArguments } from './unstubbed';

interface Answer {
  readonly args: unknown[];
  readonly mock: MockFunction;
}

/** The `calledWith()` stubs of one mock function. */
export class Answers {
  /** The latest comes first. */
  #all: Answer[] = [];
  /** Detects `resetAllMocks()`, which has no hook: a reset also takes this mock's stub away. */
  readonly #witness: MockFunction;
  /** Whether the answer that was just called had no stub, or had used up its stubs. */
  #passed = false;
  /** The runner's own `mockImplementation`, once the owner's has been replaced. */
  #stub: MockFunction['mockImplementation'] | undefined;

  constructor(
    private readonly library: MockLibrary,
    private readonly owner: MockFunction,
  ) {
    this.#witness = library.fn();
    const reset = owner.mockReset;
    owner.mockReset = (): unknown => (this.#witness.mockReset(), reset.call(owner));
  }

  get all(): readonly Answer[] {
    if (!this.#witness.getMockImplementation()) this.#all = [];
    return this.#all;
  }

  add(args: unknown[]): MockFunction {
    const mock = this.library.fn();
    nameMock(mock, () => `${this.owner.getMockName()}.calledWith(${showArguments(args)})`);
    const answer = { args, mock: mockWithFallback(mock, () => void (this.#passed = true)) };
    this.#all = [answer, ...this.all];
    this.#witness.mockImplementation(() => {});
    return answer.mock;
  }

  /** Calls the latest match that has a stub, and gives its outcome. */
  answer(self: unknown, args: unknown[]): AnyFunction | undefined {
    for (const { args: expected, mock } of this.all) {
      if (!this.#matches(expected, args)) continue;
      const outcome = outcomeOf(() => Reflect.apply(mock, self, args));
      if (!this.#passed) return outcome;
      this.#passed = false;
    }
    return undefined;
  }

  /** As {@link add}, for a mock function of the spec's. Nothing stands in front of that, so the answers go inside. */
  addInside(args: unknown[]): MockFunction {
    if (this.all.length === 0) this.#takeOver();
    return this.add(args);
  }

  #takeOver(): void {
    const { owner } = this;
    const stub = (this.#stub ??= owner.mockImplementation);
    let otherwise = owner.getMockImplementation();
    const answer = this.answer.bind(this);
    const dispatch = function (this: unknown, ...args: unknown[]): unknown {
      return (answer(this, args) ?? otherwise)?.apply(this, args);
    };
    stub.call(owner, dispatch);
    // Vitest shows a queued stub in the place of the lasting one, which is then lost.
    if (owner.getMockImplementation() !== dispatch) {
      const message = `${owner.getMockName()} is the spec's own mock function, and has a …Once stub waiting.`;
      throw new NestboxError('INVALID_ARGUMENT', `${message}\nFix: call calledWith() before that stub is added.`);
    }
    owner.mockImplementation = (implementation): unknown => {
      if (this.all.length > 0) otherwise = implementation;
      else stub.call(owner, implementation);
      return owner;
    };
  }

  /** By the runner's own equality, but not through a matcher, which would count as an assertion. */
  #matches(expected: unknown[], args: unknown[]): boolean {
    if (expected.length !== args.length) return false;
    const context = this.library.expect.anything().getMatcherContext();
    const testers = [...(context.customTesters ?? []), context.utils.iterableEquality];
    return args.every((arg, index) => context.equals(arg, expected[index], testers));
  }
}
