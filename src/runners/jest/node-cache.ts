// Node's compile cache for Jest's own code and the transform, which a worker loads before any of nestbox's.
import { join } from 'node:path';
import { enableCompileCache, mayCacheCode } from '../../host/process/compile-cache';
import { setEnv } from '../../host/set-env';
import type { ProjectConfig } from './adapter/core';
import { aroundWorkers } from './adapter/runner-class';
import { hasOwnRuntime } from './config/adopt';

const VARIABLE = 'NODE_COMPILE_CACHE';
const OF_WORKERS = 'nestbox-workers';

let isEnabled = false;

/** For the main process. Most of Jest has yet to be loaded, and a run of one spec file stays in this process. */
export function enableNodeCache(config: ProjectConfig): void {
  if (isEnabled || !config.cache) return;
  isEnabled = true;
  const directory = config.cacheDirectory as string;
  enableCompileCache(join(directory, 'nestbox-node'));
  aroundWorkers(async (configs, run) => {
    const canHide = configs.every(hasOwnRuntime);
    if (!canHide || !mayCacheCode() || VARIABLE in process.env) return run();
    setEnv(VARIABLE, join(directory, OF_WORKERS));
    return run().finally(() => setEnv(VARIABLE, undefined));
  });
}

/** For a worker. Node has read the variable by now, and no spec is to see it. */
export function hideNodeCache(): void {
  if (process.env[VARIABLE]?.endsWith(OF_WORKERS)) setEnv(VARIABLE, undefined);
}
