import { invalidArgument } from '../errors/argument-checks';
import { checkFields } from '../metadata/decorators/decorators';

/** Below the 5 seconds that runners give a test, so that the error can say what it has waited for. */
const DEFAULT_MS = 4000;

export function timeoutOf(call: string, options: { timeout?: number }): number {
  checkFields(call, options, ['timeout']);
  const { timeout = DEFAULT_MS } = options;
  if (typeof timeout !== 'number' || !(timeout > 0)) throw invalidArgument(call, 'milliseconds as `timeout`', timeout);
  return timeout;
}
