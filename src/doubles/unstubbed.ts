import { type Unstubbed, testRun } from '../container/test-run';
import { expectOneOf } from '../metadata/argument-checks';
import { labelOf, nameOf } from '../metadata/names';
import type { Explain } from './deep-mock';

/** The option that `Test.createTestingModule()` and `TestBed` share. */
export interface DoublesOptions {
  /** What a call that nobody stubbed does. Without it the test run's setting holds, and without that `'mock'`. */
  unstubbed?: Unstubbed;
}

export function unstubbedOf({ unstubbed = testRun().unstubbed ?? 'mock' }: DoublesOptions): Unstubbed {
  return expectOneOf<Unstubbed>('The option `unstubbed`', ['mock', 'undefined', 'throw'], unstubbed);
}

/** @param getter @param before How a front end fetches a double, and how it stubs one before anything is built. */
export function explainer(getter: string, before: (token: string) => string): Explain {
  return ({ token, path }, args) => {
    const { inspect } = process.getBuiltinModule('node:util');
    const shown = args.map((arg) => inspect(arg, { depth: 2, breakLength: Infinity, maxStringLength: 200 }));
    return (
      `${labelOf(token)}${path}(${shown.join(', ')}) was called, and nothing has stubbed it.\n` +
      `Fix: stub it with ${getter}(${nameOf(token)})${path}.mockReturnValue(…). ` +
      `If a constructor makes the call, use ${before(nameOf(token))}.`
    );
  };
}
