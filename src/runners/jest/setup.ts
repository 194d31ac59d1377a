// Jest runs this before each spec file.
import { afterAll, expect, jest } from '@jest/globals';
import { NO_TIMEOUT, closeLeftOpen, startSpecFile } from '../close-left-open';
import type { RunnerOptions } from '../options';

/** The part of jest-circus's state that is used here. */
interface Circus {
  readonly rootDescribeBlock: { readonly hooks: unknown[] };
}

const globals = globalThis as { __nestbox__?: RunnerOptions; [key: symbol]: Circus | undefined };
const stateKey = Object.getOwnPropertySymbols(globals).find(({ description }) => description === 'JEST_STATE_SYMBOL');
const circus = stateKey && globals[stateKey];

if (startSpecFile(globals.__nestbox__ ?? {}).open) {
  const specFile = expect.getState().testPath ?? 'A spec file';
  afterAll(() => closeLeftOpen(specFile, () => jest.useRealTimers()), NO_TIMEOUT);
  // jest-circus runs afterAll hooks in the order of this list, so the spec's own are put before the one above.
  const hooks = circus?.rootDescribeBlock.hooks;
  if (hooks) Object.defineProperty(hooks, 'push', { value: (hook: unknown) => hooks.splice(-1, 0, hook) });
}
