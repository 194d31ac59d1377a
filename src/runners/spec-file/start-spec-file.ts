import { setTestRun } from '../../container/test-run';
import type { RunnerOptions } from '../options';
import { warningClaims } from '../run-directory';

/** Makes the options known to the spec file that is about to load. */
export function startSpecFile(specFile: string, { unstubbed, warnings, autoClose }: RunnerOptions): void {
  setTestRun({ unstubbed, warnings, isFirstToWarn: warningClaims(specFile), open: autoClose ? new Map() : undefined });
}
