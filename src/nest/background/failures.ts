import { messageOf } from '../../errors/names';
import { hasFields } from '../../host/predicates';

interface Failure {
  readonly name: string;
  readonly error: unknown;
  /** Set for a job that will be tried again, and so may still succeed. */
  readonly isRetried?: boolean;
}

/** The words and the cause of an error that tells of failures. */
export interface Report {
  readonly text: string;
  readonly cause: unknown;
}

/** What background work has thrown, until it is reported. */
export class Failures {
  /** By the promise or the job that failed. */
  readonly #unreported = new Map<unknown, Failure>();
  /** An error passes through each handler that waits for the one that threw it, and is told under the first. */
  readonly #sources = new WeakMap<object, string>();

  noteSource(name: string, error: unknown): void {
    if (hasFields(error) && !this.#sources.has(error)) this.#sources.set(error, name);
  }

  /** @param key By which it can be taken back. A later failure of the same key replaces it. */
  add(failure: Failure, key: unknown = failure): void {
    this.#unreported.set(key, failure);
  }

  withdraw(key: unknown): void {
    this.#unreported.delete(key);
  }

  /** Each failure is reported once. @param isLast Whether no retry can follow any more. */
  report(isLast = false): Report | undefined {
    const lines: string[] = [];
    const errors: unknown[] = [];
    for (const [key, { name, error, isRetried }] of this.#unreported) {
      if (isRetried && !isLast) continue;
      this.#unreported.delete(key);
      if (hasFields(error) && errors.includes(error)) continue;
      const source = (hasFields(error) && this.#sources.get(error)) || name;
      const message = messageOf(error).replaceAll('\n', '\n    ');
      lines.push(`\n  ${source}${isRetried ? ', whose retry has not run' : ''}: ${message}`);
      errors.push(error);
    }
    for (const error of errors) if (hasFields(error)) this.#sources.delete(error);
    if (errors.length === 0) return undefined;
    const cause = errors.length === 1 ? errors[0] : new AggregateError(errors);
    return { text: `Background work threw:${lines.join('')}`, cause };
  }
}
