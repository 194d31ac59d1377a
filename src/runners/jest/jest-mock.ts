// Doubles for runners that have no mock functions like Jest's: node:test, Mocha and Bun.
import { attempt } from '../../host/attempt';
import { requireOwn } from '../../host/require-own';
import { type Fields, isObject, isPlainObject } from '../../host/predicates';
import type { MockLibrary } from '../../doubles/libraries/library';
import { JEST_INTERNALS } from './adapter/mocks';

/** The `jest-mock` package, if it is installed. */
export function loadJestMock(): MockLibrary | undefined {
  if (!attempt(() => requireOwn.resolve('jest-mock'))) return undefined;
  const { fn } = requireOwn('jest-mock') as Pick<MockLibrary, 'fn'>;
  return { fn, internals: JEST_INTERNALS, equals: (actual, expected) => equals(actual, expected, []), isForeign: true };
}

/**
 * As in Jest, a matcher may be at any depth, and neither an object's class nor a field that is `undefined` counts.
 * @param above The expected objects that are being compared. Node compares what contains itself.
 */
function equals(actual: unknown, expected: unknown, above: readonly unknown[]): boolean {
  if (Object.is(actual, expected)) return true;
  if (isObject(expected) && typeof expected.asymmetricMatch === 'function')
    return Boolean((expected as { asymmetricMatch(other: unknown): unknown }).asymmetricMatch(actual));
  if (isBunsMatcher(expected)) return bunAccepts(actual, expected);
  const areLists = Array.isArray(expected) && Array.isArray(actual) && actual.length === expected.length;
  const areRecords = isRecord(actual) && isRecord(expected) && (isPlainObject(actual) || isPlainObject(expected));
  if (!(areLists || areRecords) || above.includes(expected))
    return process.getBuiltinModule('node:util').isDeepStrictEqual(actual, expected);
  // A copy has only the object's own fields, where a double has any that it is asked for.
  const [given, wanted] = [{ ...(actual as Fields) }, { ...(expected as Fields) }];
  return Reflect.ownKeys({ ...given, ...wanted }).every((key) => equals(given[key], wanted[key], [...above, expected]));
}

function isBunsMatcher(value: unknown): boolean {
  return 'bun' in process.versions && Object.prototype.toString.call(value).startsWith('[object Expect');
}

/** Bun's matchers are native, and only its `expect` can run them. */
function bunAccepts(actual: unknown, matcher: unknown): boolean {
  const { expect } = requireOwn('bun:test') as { expect: (actual: unknown) => { toEqual(expected: unknown): void } };
  try {
    expect(actual).toEqual(matcher);
    return true;
  } catch {
    return false;
  }
}

function isRecord(value: unknown): boolean {
  return Object.prototype.toString.call(value) === '[object Object]';
}
