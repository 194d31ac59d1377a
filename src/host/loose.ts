/* eslint-disable @typescript-eslint/no-explicit-any, @typescript-eslint/no-unsafe-function-type -- other files import these */

/**
 * `any`, for a public signature that has to accept or return all that Nest's does: `get('TOKEN')` is one, as a string
 * says nothing of its type. Code that users do not see takes `unknown`.
 */
export type Loose = any;

/** A handler, as Nest's `ExecutionContext` types it. */
export type LooseFunction = Function;

/** A class. */
export interface Type<T = any> extends Function {
  new (...args: any[]): T;
}
