// Jest runs this before each spec file.
import { expect } from '@jest/globals';
import type { RunnerOptions } from '../options';
import { startSpecFile } from '../start-spec-file';
import { beforeTeardown } from './before-teardown';

const options = (globalThis as { __nestbox__?: RunnerOptions }).__nestbox__ ?? {};
const close = startSpecFile(expect.getState().testPath ?? 'A spec file', options);
if (close) beforeTeardown(close);
