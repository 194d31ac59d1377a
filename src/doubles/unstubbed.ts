import { type Unstubbed, testRun } from '../container/test-run';
import { expectOneOf } from '../errors/argument-checks';
import { labelOf, nameOf } from '../errors/names';
import { isObject } from '../host/predicates';
import { NestboxError, explained } from '../errors/errors';

/** The option that `Test.createTestingModule()` and `TestBed` share. */
export interface DoublesOptions {
  /**
   * What a call or a getter that nobody stubbed does. Without it the test run's setting holds, and without that
   * `'undefined'`.
   */
  unstubbed?: Unstubbed;
}

/** Where in a double a member is: `Users` and `.query().where`. */
export interface Place {
  readonly token: unknown;
  readonly path: string;
  /** Set below the result of a call that nobody stubbed: that call, with its latest arguments. */
  readonly call?: Call | undefined;
}

export interface Call {
  readonly place: Place;
  args: unknown[];
}

export function below({ token, path, call }: Place, key: PropertyKey): Place {
  return { token, path: typeof key === 'string' ? `${path}.${key}` : `${path}[${String(key)}]`, call };
}

/** Says where an observable that is a double came from. `place` is that of its `subscribe`. */
export function neverEmits({ token, path, call }: Place): string {
  const member = labelOf(token) + (call?.place.path ?? path.replace(/(\.(pipe|@@observable)\(\))*\.subscribe$/, ''));
  const [subject, fix] = call
    ? [`${member}(${showArguments(call.args)})`, `${member}.mockReturnValue(of(…))`]
    : [member, 'a real observable, such as of(…)'];
  const reason = `nestbox: nothing has stubbed ${subject}, so the observable that was subscribed to never emits.`;
  return explained(reason, `stub it with ${fix}.`).message;
}

/**
 * Makes the error for a call that nobody stubbed, or without `args` for a read. `stubbed` is what `calledWith` got.
 */
export type Explain = (place: Place, args?: unknown[], stubbed?: unknown[][]) => NestboxError;

/** What the spec or the test run has chosen, if anything. */
export function unstubbedOf({ unstubbed = testRun().unstubbed }: DoublesOptions): Unstubbed | undefined {
  if (unstubbed === undefined) return undefined;
  return expectOneOf<Unstubbed>('The option `unstubbed`', ['mock', 'undefined', 'throw'], unstubbed);
}

/** @param getter @param before How a front end fetches a double, and how it stubs one before anything is built. */
export function explainer(getter: string, before: (token: string) => string): Explain {
  return ({ token, path }, args, stubbed = []) => {
    const [member, name] = [labelOf(token) + path, nameOf(token)];
    const double = `${getter}(${name})`;
    if (!args) {
      const fix = `give it a value with ${before(name)}, or with spyOn(${double}, '${path.slice(1)}', 'get').mockReturnValue(…).`;
      return new NestboxError('UNSTUBBED_CALL', `${member} was read, and nothing has stubbed that getter.`, { fix });
    }
    const calls = stubbed.map((expected) => `\n  ${member}(${showArguments(expected)})`).join('');
    const reason =
      `${member}(${showArguments(args)}) was called, and nothing has stubbed it.` +
      (calls && `\ncalledWith() has stubs for:${calls}`);
    const fix = `stub it with ${double}${path}.mockReturnValue(…). If a constructor makes the call, use ${before(name)}.`;
    return new NestboxError('UNSTUBBED_CALL', reason, { fix });
  };
}

export function showArguments(args: unknown[]): string {
  const { inspect } = process.getBuiltinModule('node:util');
  const options = { depth: 4, breakLength: Infinity, compact: true, maxStringLength: 200 };
  return args.map((arg) => showMatcher(arg) ?? inspect(arg, options)).join(', ');
}

/** `Any<Number>`. A matcher that has no short form is inspected, which shows its sample. */
function showMatcher(arg: unknown): string | undefined {
  const matcher = arg as { toAsymmetricMatcher?: () => string } | undefined;
  const isMatcher = isObject(arg) && 'toAsymmetricMatcher' in arg && 'sample' in arg;
  return isMatcher ? matcher?.toAsymmetricMatcher?.() : undefined;
}
