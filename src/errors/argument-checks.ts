import { NestboxError } from './errors';
import { nameOf } from './names';

export function invalidArgument(call: string, expected: string, received: unknown): NestboxError {
  return new NestboxError('INVALID_ARGUMENT', `${call} takes ${expected}, but got ${nameOf(received)}.`);
}

export function expectFunction<T>(call: string, value: T): T {
  if (typeof value !== 'function') throw invalidArgument(call, 'a function', value);
  return value;
}

export function expectOneOf<T>(call: string, choices: readonly T[], value: unknown): T {
  if (choices.includes(value as T)) return value as T;
  throw invalidArgument(call, `${choices.slice(0, -1).join(', ')} or ${String(choices.at(-1))}`, value);
}
