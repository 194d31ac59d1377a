// Vitest runs this before each spec file.
import { beforeAll, expect, vi } from 'vitest';
import { enableCompileCache, flushCompileCache } from '../../../host/process/compile-cache';
import type { RunnerOptions } from '../../options';
import { sayOnce } from '../../run-directory';
import { CLOSING_TIMEOUT_MS, closeLeftOpen } from '../../spec-file/close-left-open';
import { startSpecFile } from '../../spec-file/start-spec-file';
import { workerState } from '../adapter/globals';
import { redirectRequire } from './redirect-require';

const options = JSON.parse(process.env.NESTBOX_OPTIONS ?? '{}') as RunnerOptions;
const { isolate, pool = '', coverage } = workerState()?.config ?? {};
const isInVm = pool.startsWith('vm');
if (options.alias !== false) redirectRequire(isInVm);

// Any other provider of coverage may ask V8.
if (!coverage?.enabled || coverage.provider === 'istanbul') {
  enableCompileCache();
  if (flushCompileCache) workerState()?.onCleanup?.(flushCompileCache);
}

const sharesModules = isolate === false && !isInVm;
if (options.autoClose && sharesModules)
  sayOnce(
    'autoClose is off in this run: under `isolate: false`, a later spec file may use a module that is left open.',
  );
const autoClose = options.autoClose && !sharesModules;
startSpecFile(expect.getState().testPath ?? 'A spec file', { ...options, autoClose });
// What `beforeAll` returns runs after every `afterAll`, in whichever order the config has those.
if (autoClose) beforeAll(() => () => closeLeftOpen(() => vi.useRealTimers()), CLOSING_TIMEOUT_MS);
