import { NestboxError } from '../errors/errors';
import type { Answers } from './functions/answers';
import type { MockFunction, MockLibrary } from './libraries/library';

/** Keeps what `verify()` reports about the doubles of one module or test bed. */
export class Verifier {
  readonly #answers = new Set<Answers>();
  /** The errors of the calls that nobody stubbed. */
  #refused: NestboxError[] = [];
  /** How many of those were reported, and a mock that keeps a call until the runner clears its mocks. */
  #reported: { count: number; witness: MockFunction } | undefined;

  constructor(private readonly library: MockLibrary) {}

  watch(answers: Answers): void {
    this.#answers.add(answers);
  }

  /** Notes the error of a call that nobody stubbed, and gives it. */
  refuse(error: NestboxError): NestboxError {
    this.#refused.push(error);
    return error;
  }

  verify(): void {
    // Tests may share a module, and one test's fault must not fail the rest. None is dropped before it is reported.
    if (this.#reported?.witness.mock.calls.length === 0) this.#refused = this.#refused.slice(this.#reported.count);
    this.#reported = undefined;
    const unmet = [...this.#answers].flatMap((answers) => answers.unmet());
    const faults = [...new Set(this.#refused.map(({ message }) => message)), ...unmet.map(({ message }) => message)];
    if (faults.length === 0) return;
    this.#reported = { count: this.#refused.length, witness: this.library.fn() };
    this.#reported.witness();
    const title = `verify() found ${faults.length} problem${faults.length === 1 ? '' : 's'}`;
    const parts = faults.map((fault, index) => `${index + 1}) ${fault.replaceAll('\n', '\n   ')}`);
    const [cause] = this.#refused;
    throw new NestboxError('NOT_VERIFIED', [title, ...parts].join('\n\n'), cause && { cause });
  }
}
