import { NestboxError, type Explained, explained } from '../../errors/errors';
import type { AnyFunction } from '../../host/predicates';
import type { MockFunction, MockLibrary } from '../libraries/library';
import { showArguments } from '../unstubbed';
import { mockWithFallback, onReset, outcomeOf } from './mock-function';
import { nameMock } from './name-mock';

interface Answer {
  readonly args: unknown[];
  readonly mock: MockFunction;
  /** Whether a call has had these arguments, even if a later stub answered it. */
  isMet: boolean;
}

const CALLS_SHOWN = 10;

/** The `calledWith()` stubs of one mock function. */
export class Answers {
  /** The latest comes first. */
  #all: Answer[] = [];
  /** Detects `resetAllMocks()`, which has no hook: a reset also takes this mock's stub away. */
  #witness: MockFunction | undefined;
  /** Whether the answer that was just called had no stub, or had used up its stubs. */
  #passed = false;
  /** The runner's own methods, once the owner's have been replaced. */
  #runners: Pick<MockFunction, 'mockImplementation' | 'getMockImplementation'> | undefined;

  constructor(
    private readonly library: MockLibrary,
    private readonly owner: MockFunction,
  ) {}

  get all(): readonly Answer[] {
    if (!this.#witness?.getMockImplementation()) this.#all = [];
    return this.#all;
  }

  /** The same arguments give the same mock function, so that its Once stubs keep their order. */
  add(args: unknown[]): MockFunction {
    const { isDeepStrictEqual } = process.getBuiltinModule('node:util');
    const isSame = (other: Answer): boolean => isDeepStrictEqual(other.args, args) && this.#matches(other.args, args);
    const earlier = this.all.find(isSame);
    const mock = earlier?.mock ?? this.#create(args);
    this.#all = [{ args, mock, isMet: false }, ...this.all.filter((other) => other !== earlier)];
    if (!this.#witness) onReset(this.owner, () => this.#witness!.mockReset());
    (this.#witness ??= this.library.fn()).mockImplementation(() => {});
    return mock;
  }

  /** Calls the latest match that has a stub, and gives its outcome. */
  answer(self: unknown, args: unknown[]): AnyFunction | undefined {
    const matching = this.all.filter((it) => this.#matches(it.args, args));
    for (const match of matching) match.isMet = true;
    for (const { mock } of matching) {
      const outcome = outcomeOf(() => Reflect.apply(mock, self, args));
      if (!this.#passed) return outcome;
      this.#passed = false;
    }
    return undefined;
  }

  /** The stubs that no call has met. */
  unmet(): Explained[] {
    return this.all.toReversed().flatMap(({ args, isMet }) => {
      if (isMet) return [];
      const [name, { calls }] = [this.owner.getMockName(), this.owner.mock];
      const shown = calls.slice(0, CALLS_SHOWN).map((call) => `\n  ${name}(${showArguments(call)})`);
      if (calls.length > CALLS_SHOWN) shown.push(`\n  … and ${calls.length - CALLS_SHOWN} more`);
      return explained(
        `${name}(${showArguments(args)}) was stubbed with calledWith(), and no call had these arguments.\n` +
          (calls.length > 0 ? `The calls were:${shown.join('')}` : `${name} was never called.`),
        'correct the arguments or the code under test, or remove the stub.',
      );
    });
  }

  /** As {@link add}, for a mock function of the spec's. Nothing stands in front of that, so the answers go inside. */
  addInside(args: unknown[]): MockFunction {
    if (this.all.length === 0) this.#takeOver();
    return this.add(args);
  }

  #create(args: unknown[]): MockFunction {
    const mock = this.library.fn();
    nameMock(this.library, mock, () => `${this.owner.getMockName()}.calledWith(${showArguments(args)})`);
    return mockWithFallback(this.library, mock, () => {
      this.#passed = true;
    });
  }

  #takeOver(): void {
    const { owner } = this;
    const { mockImplementation, getMockImplementation } = owner;
    this.#runners ??= { mockImplementation, getMockImplementation };
    const { mockImplementation: stub, getMockImplementation: current } = this.#runners;
    let otherwise = owner.getMockImplementation();
    const answer = this.answer.bind(this);
    const dispatch = function (this: unknown, ...args: unknown[]): unknown {
      return (answer(this, args) ?? otherwise)?.apply(this, args);
    };
    stub.call(owner, dispatch);
    // Vitest shows a queued stub in the place of the lasting one, which is then lost.
    if (current.call(owner) !== dispatch) {
      const message = `${owner.getMockName()} is the spec's own mock function, and has a …Once stub waiting.`;
      throw new NestboxError('INVALID_ARGUMENT', message, { fix: 'call calledWith() before that stub is added.' });
    }
    owner.mockImplementation = (implementation): unknown => {
      if (this.all.length > 0) otherwise = implementation;
      else stub.call(owner, implementation);
      return owner;
    };
    // What wraps the implementation, as vi.when() does, must not get the function that calls it in turn.
    owner.getMockImplementation = (): AnyFunction | undefined =>
      current.call(owner) === dispatch ? otherwise : current.call(owner);
  }

  #matches(expected: unknown[], args: unknown[]): boolean {
    return expected.length === args.length && args.every((arg, index) => this.library.equals(arg, expected[index]));
  }
}
