import { expect, onTestFailed, vi } from 'vitest';
import { type MockLibrary, fromExpect } from '../../doubles/libraries/library';
import { VITEST_INTERNALS } from './adapter/mocks';

export const vitestLibrary: MockLibrary = {
  fn: vi.fn as unknown as MockLibrary['fn'],
  ...fromExpect(expect, VITEST_INTERNALS),
  explainTimeout(note): void {
    try {
      onTestFailed(({ task }) => {
        const text = note();
        for (const error of task.result?.errors ?? []) {
          if (!text || !/^(Test|Hook) timed out/.test(error.message) || error.message.includes(text)) continue;
          const message = `${error.message}\n\n${text}`;
          Object.assign(error, { message, stack: error.stack?.replace(error.message, () => message) });
        }
      });
    } catch {
      // No test is running.
    }
  },
};
