// Vitest runs this before each spec file.
import { expect, vi } from 'vitest';
import { ignore } from '../../host/ignore';
import type { RunnerOptions } from '../options';
import { startSpecFile } from '../start-spec-file';
import { redirectRequire } from './redirect-require';
import { afterFile, loadTestRunner } from './test-runner';
import { workerState } from './worker-state';

const options = JSON.parse(process.env.NESTBOX_OPTIONS ?? '{}') as RunnerOptions;
const { isolate, pool = '' } = workerState().config;
const isInVm = pool.startsWith('vm');
if (options.alias !== false) redirectRequire(isInVm);

// Without isolation, a later spec file may use the module that this one left open.
const sharesModules = isolate === false && !isInVm;
const specFile = expect.getState().testPath ?? 'A spec file';
const close = startSpecFile(specFile, sharesModules ? { ...options, autoClose: false } : options);
// Only the worker of a vm pool outlives its spec file.
const markLate = isInVm ? ignore : undefined;
if (close) afterFile(await loadTestRunner(), () => (vi.useRealTimers(), close(markLate)));
