// Vitest runs this before each spec file.
import { expect, vi } from 'vitest';
import type { RunnerOptions } from '../../options';
import { Activity, WORKERS_ACTIVITY } from '../../spec-file/activity';
import { planClosing } from '../../spec-file/close-left-open';
import { startSpecFile } from '../../spec-file/start-spec-file';
import { workerState } from '../adapter/globals';
import { afterFile } from '../adapter/test-runner';
import { redirectRequire } from './redirect-require';

const options = JSON.parse(process.env.NESTBOX_OPTIONS ?? '{}') as RunnerOptions;
const { isolate, pool = '' } = workerState()?.config ?? {};
const isInVm = pool.startsWith('vm');
if (options.alias !== false) redirectRequire(isInVm);

// Without isolation, a later spec file may use the module that this one left open.
const autoClose = options.autoClose !== false && (isolate !== false || isInVm);
const specFile = expect.getState().testPath ?? 'A spec file';
startSpecFile(specFile, { ...options, autoClose });
if (autoClose) {
  const workers = Reflect.get(globalThis, WORKERS_ACTIVITY) as Activity | undefined;
  const [activity, runnersConsole] = [workers ?? new Activity(), console];
  await afterFile(async () => {
    const close = planClosing(specFile, activity, runnersConsole);
    if (close) {
      vi.useRealTimers();
      await close();
    }
    if (!workers) activity.stop();
  });
}
