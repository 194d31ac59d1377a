// Jest runs this before each spec file.
import { afterAll, expect, jest } from '@jest/globals';
import { CLOSING_TIMEOUT_MS, closeLeftOpen } from '../../spec-file/close-left-open';
import { startSpecFile } from '../../spec-file/start-spec-file';
import { keepNewestHookLast } from '../adapter/sandbox';
import { optionsIn } from '../options';

const options = optionsIn({ globals: globalThis }) ?? {};
startSpecFile(expect.getState().testPath ?? 'A spec file', options);
if (options.autoClose) {
  afterAll(() => closeLeftOpen(() => jest.useRealTimers()), CLOSING_TIMEOUT_MS);
  keepNewestHookLast();
}
