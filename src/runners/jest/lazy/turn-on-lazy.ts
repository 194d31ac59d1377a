import type { AnyFunction, Fields } from '../../../metadata/predicates';
import { sayOnce } from '../../run-directory';
import { hasFailed } from '../circus';
import type { Loader } from '../runtime/loader';
import type { ImportGraph } from './import-graph';
import { LazyLoader } from './lazy-loader';

/** A file may call these as it loads, so a spy on one must not meet a file that was imported before. */
const CALLED_WHILE_LOADING = ['globalThis', 'Array', 'JSON', 'Object', 'Promise', 'Reflect'];

/** Puts a lazy loader before a runtime's own, and tells it of each change that it cannot take back for a late file. */
export function turnOnLazy(runtime: object, loader: Loader, graph: ImportGraph, roots: readonly string[]): void {
  const lazy = new LazyLoader(loader, graph, roots);
  const { internals, environment } = loader.sandbox;
  const { global } = environment;
  loader.requireForProject = (from, name): unknown => lazy.require(from, name);
  Object.assign(runtime, { requireModuleOrMock: loader.requireForProject });

  const catchUp = (): void => lazy.catchUp();
  around(internals.explicitMocks, 'set', catchUp);
  around(runtime, 'isolateModules', catchUp);
  around(runtime, 'isolateModulesAsync', catchUp);
  around(runtime, 'resetModules', catchUp, () => lazy.reset());
  around(runtime, 'teardown', () => {
    lazy.end();
    if (hasFailed(global)) sayOnce('lazy is on. To see whether it causes a failure, run again with NESTBOX_FAST=0.');
  });
  around(environment.moduleMocker, 'spyOn', (target) => {
    // Node's own modules come from outside the sandbox.
    const isNodes = target instanceof Object && target !== global.console && target !== global.process;
    if (isNodes || CALLED_WHILE_LOADING.some((name) => global[name] === target)) catchUp();
  });
}

function around(owner: object, method: string, before: AnyFunction, after?: () => void): void {
  const original = (owner as Fields)[method] as AnyFunction | undefined;
  if (!original) return;
  (owner as Fields)[method] = (...args: unknown[]): unknown => {
    before(...args);
    const result = original.apply(owner, args);
    after?.();
    return result;
  };
}
