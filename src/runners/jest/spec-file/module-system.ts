import { attempt } from '../../../host/attempt';
import { type AnyFunction, isPromise } from '../../../host/predicates';
import type { ModuleSystem } from '../../../host/module-system';
import { requireOwn } from '../../../host/require-own';
import { hasVmRequire, haveTestsStarted, isIsolating } from '../adapter/sandbox';

interface Globals {
  jest: Record<'doMock' | 'dontMock' | 'requireActual', AnyFunction>;
  beforeAll: (work: () => unknown, timeout: number) => void;
  expect?: { getState(): { testPath?: string } };
}

const IMPORT_TIMEOUT_MS = 120_000;

/** Jest's modules, which it forgets on `resetModules` and at the end of `isolateModules`. */
export function jestModuleSystem(): ModuleSystem | undefined {
  if (!('JEST_WORKER_ID' in process.env) || 'VITEST' in process.env) return undefined;
  // A process that a spec has started has the variable too, and cannot load this package.
  const globals = (): Partial<Globals> => attempt(() => requireOwn('@jest/globals') as Globals) ?? {};
  if (!globals().jest) return undefined;
  return {
    linksEsm: hasVmRequire(),
    specFile: () => globals().expect?.getState().testPath,
    import: (path) => import(process.getBuiltinModule('node:url').pathToFileURL(path).href),
    // `setupFiles` run before jest-circus does, and `require.cache` does not show what `isolateModules` has loaded.
    forgetsSoon: () =>
      !__filename.startsWith('file:') &&
      (haveTestsStarted() === undefined || !(__filename in requireOwn.cache) || isIsolating()),
    requireActual: (path) => globals().jest!.requireActual(path),
    beforeTests(work): void {
      if (haveTestsStarted() === false) globals().beforeAll?.(work, IMPORT_TIMEOUT_MS);
    },
    // Make Jest return the copies of Nest's files that the spec has already loaded.
    requireBeside(require, loaded): unknown {
      const { jest } = globals() as Globals;
      for (const [file, exports] of loaded) jest.doMock(file, () => exports);
      const undo = (): void => loaded.forEach((_, file) => jest.dontMock(file));
      let result: unknown;
      try {
        result = require();
        return isPromise(result) ? result.finally(undo) : result;
      } finally {
        if (!isPromise(result)) undo();
      }
    },
  };
}
