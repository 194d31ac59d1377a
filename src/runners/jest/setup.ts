// Jest runs this before each spec file.
import { afterAll, expect, jest } from '@jest/globals';
import { NO_TIMEOUT, closeLeftOpen, startSpecFile } from '../close-left-open';
import type { RunnerOptions } from '../options';
import { circusState } from './circus';

const specFile = expect.getState().testPath ?? 'A spec file';
if (startSpecFile(specFile, (globalThis as { __nestbox__?: RunnerOptions }).__nestbox__ ?? {}).open) {
  afterAll(() => closeLeftOpen(specFile, () => jest.useRealTimers()), NO_TIMEOUT);
  // jest-circus runs afterAll hooks in the order of this list, so the spec's own are put before the one above.
  const hooks = circusState()?.rootDescribeBlock.hooks;
  if (hooks) Object.defineProperty(hooks, 'push', { value: (hook: unknown) => hooks.splice(-1, 0, hook) });
}
