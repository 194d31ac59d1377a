import { setTestRun } from '../container/test-run';
import { closeLeftOpen } from './closing/close-left-open';
import type { MarkLate } from './closing/late-work';
import { OpenHandles } from './closing/open-handles';
import type { RunnerOptions } from './options';
import { warningClaims } from './run-directory';

/**
 * Makes the options known to the spec file that is about to load.
 * @returns What closes its modules, unless they are to stay open. Under fake timers a hook could not wait, so the caller
 * turns them off first.
 */
export function startSpecFile(
  specFile: string,
  options: RunnerOptions,
): ((markLate?: MarkLate) => Promise<void>) | undefined {
  const { unstubbed, warnings, autoClose = true } = options;
  setTestRun({ unstubbed, warnings, isFirstToWarn: warningClaims(specFile), open: autoClose ? new Set() : undefined });
  if (!autoClose) return undefined;
  const handles = new OpenHandles();
  const runnersConsole = console;
  return (markLate) => closeLeftOpen(specFile, handles, runnersConsole, markLate).finally(() => handles.stopWatching());
}
