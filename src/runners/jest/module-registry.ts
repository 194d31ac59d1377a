import type { ModuleSystem } from '../../nest/packages';
import type { AnyFunction } from '../../metadata/predicates';

/** Jest's `require`, which forgets every module on `resetModules`. */
export function jestModuleSystem(requireOwn: NodeJS.Require): ModuleSystem | undefined {
  if (!('JEST_WORKER_ID' in process.env)) return undefined;
  return {
    // Make Jest return the copies of Nest's files that the spec has already loaded.
    requireBeside(path, loaded): unknown {
      const { jest } = requireOwn('@jest/globals') as { jest: Record<'doMock' | 'dontMock', AnyFunction> };
      for (const [file, exports] of loaded) jest.doMock(file, () => exports);
      try {
        return requireOwn(path);
      } finally {
        for (const file of loaded.keys()) jest.dontMock(file);
      }
    },
  };
}
