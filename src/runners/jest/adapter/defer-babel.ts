// Up to 30.4, jest-snapshot loads Babel in each process, and needs it only to write an inline snapshot.
import { Module, createRequire } from 'node:module';
import { type Methods, wrap } from '../../../host/patching';
import type { AnyFunction, Fields } from '../../../host/predicates';
import { withRealFiles } from '../../../host/with-real-files';

const LOADS_AT_ONCE = /^(29|30\.[0-4])\./;
/** A sandbox asks for it with the path encoded as in a URL. */
const BABEL = /(@|%40)babel(\W|%2F|%5C)(core|generator|traverse|types)\2lib\2index\.js$/;

/** These releases take only functions out of Babel, and do nothing with one but call it. */
function standIn(real: () => unknown): unknown {
  return new Proxy(() => undefined, {
    get: (_, name: string) => standIn(() => (real() as Fields)[name]),
    apply: (_, self, args: unknown[]): unknown => Reflect.apply(real() as AnyFunction, self, args),
  });
}

function deferIn(owner: object, method: string): () => void {
  return wrap(owner as Methods, method, (require, args) =>
    BABEL.test(String(args.at(-1))) ? standIn(() => withRealFiles(() => require(...args))) : require(...args),
  );
}

/** Loads jest-snapshot for the main process, as Jest is about to. @param core The main file of `@jest/core`. */
export function deferBabelInMain(core: string, version: string): void {
  if (!LOADS_AT_ONCE.test(version)) return;
  const undo = deferIn(Module.prototype, 'require');
  try {
    createRequire(core)('jest-snapshot');
  } finally {
    undo();
  }
}

export function deferBabelInSandbox(runtime: object, version: string): void {
  if (LOADS_AT_ONCE.test(version)) deferIn(runtime, 'requireInternalModule');
}
