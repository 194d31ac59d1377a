import { createRequire } from 'node:module';
import { NEST_TESTING, NEST_TESTING_LOGGER } from '../../options';
import { wrap } from '../../../host/patching';

type Resolve = ((request: string, ...rest: unknown[]) => string) & { isRedirected?: true };

/** Vite never sees a `require`, whether a spec's or that of a CommonJS helper package, so Node is told as well. */
export function redirectRequire(isInVm: boolean): void {
  const Module = process.getBuiltinModule('node:module') as unknown as { _resolveFilename: Resolve };
  if (Module._resolveFilename.isRedirected) return;
  Module._resolveFilename.isRedirected = true;
  const beside = createRequire(__filename).resolve;
  // The entry for Vitest is an ES module, which a vm pool cannot require.
  const targets = [
    [new RegExp(NEST_TESTING), isInVm ? './index.js' : './vitest.js'],
    [new RegExp(NEST_TESTING_LOGGER), './testing-logger.js'],
  ] as const;
  wrap(Module, '_resolveFilename', (resolve, [request, ...rest]) => {
    const target = targets.find(([pattern]) => pattern.test(request));
    return target ? beside(target[1]) : resolve(request, ...rest);
  });
}
