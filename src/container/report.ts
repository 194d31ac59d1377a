import { expectOneOf } from '../errors/argument-checks';
import { type WarningCode, graphError } from '../errors/errors';
import { type CallSite, type PlacedWarning, locationOf } from '../errors/places';
import type { Fields } from '../host/predicates';
import { type WarningMode, testRun } from './test-run';

export const WARNING_MODES: readonly WarningMode[] = ['print', 'silent', 'error'];

/** On the global object, so that all copies of nestbox share it. */
const PRINTED = Symbol.for('nestbox.warnings');

/** A browser has no process. */
const host = globalThis as { process?: Partial<NodeJS.Process> };

/** Records the caller's stack, but only under the preset or the plugin, which warn once for each place. */
export function callersPlace(): CallSite {
  return testRun().isFirstToWarn && new Error();
}

/** Prints warnings or throws them, as `strict()`, `NESTBOX_WARNINGS` and the `warnings` option say. */
export function report(subject: string, warnings: readonly PlacedWarning[], strict = false): void {
  const errors = warnings.filter(({ code }) => modeOf(code, strict) === 'error');
  const problems = errors.map(({ code, message, fix }) => ({ code, message, fix, path: [] }));
  if (problems.length > 0) throw graphError(subject, problems);
  for (const { code, message, place } of warnings) printWarning(code, message, place);
}

/** Prints once for each place in the user's code. */
export function printWarning(code: WarningCode, message: string, place?: CallSite): void {
  if (modeOf(code, false) === 'silent') return;
  const location = locationOf(place);
  // The advice after the first line depends on the graph, which differs between the specs that share a helper.
  const key = location ? `${code} ${message.split('\n')[0]} ${location}` : `${code} ${message}`;
  const printed = ((globalThis as Fields)[PRINTED] ??= new Set()) as Set<string>;
  if (printed.has(key)) return;
  printed.add(key);
  if (testRun().isFirstToWarn?.(code, key) === false) return;
  const text = `nestbox: ${code}  ${message}${location ? `\nAt: ${location}` : ''}`.replaceAll('\n', '\n  ');
  if (host.process?.stderr) host.process.stderr.write(`${text}\n`);
  else console.warn(text);
}

function modeOf(code: WarningCode, strict: boolean): WarningMode {
  const { warnings = 'print' } = testRun();
  const modes = typeof warnings === 'string' ? { default: warnings } : warnings;
  const given = host.process?.env?.NESTBOX_WARNINGS;
  const mode = given
    ? expectOneOf('NESTBOX_WARNINGS', WARNING_MODES, given)
    : (modes[code] ?? modes.default ?? 'print');
  return strict ? 'error' : mode;
}
