// Vitest runs this before each spec file.
import { beforeAll, expect, vi } from 'vitest';
import { NO_TIMEOUT, closeLeftOpen, startSpecFile } from '../close-left-open';
import type { RunnerOptions } from '../options';

const options = JSON.parse(process.env.NESTBOX_OPTIONS ?? '{}') as RunnerOptions;
const worker = (globalThis as { __vitest_worker__?: { config: { isolate?: boolean; pool?: string } } })
  .__vitest_worker__;
// Without isolation, a later spec file may use the module that this one left open.
const sharesModules = worker?.config.isolate === false && !worker.config.pool?.startsWith('vm');

const specFile = expect.getState().testPath ?? 'A spec file';
if (startSpecFile(specFile, sharesModules ? { ...options, autoClose: false } : options).open) {
  // What beforeAll returns runs after every afterAll, in whichever order those are set to run.
  beforeAll(() => () => closeLeftOpen(specFile, () => vi.useRealTimers()), NO_TIMEOUT);
}
