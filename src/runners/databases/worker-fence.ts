import type * as Fence from '../../host/fence/preload';

/** A sandbox has a `process` of its own. A command that a spec runs, and a native addon, read the real one. */
export const realProcess = process.getBuiltinModule('node:vm').runInThisContext('process') as NodeJS.Process;

/** The fence of this thread, loaded outside any sandbox. */
export function workerFence(): typeof Fence {
  return realProcess.getBuiltinModule('node:module').createRequire(__filename)('./fence.js') as typeof Fence;
}
