import { type Warning, graphError } from '../metadata/errors';
import { expectOneOf } from '../metadata/argument-checks';
import type { Fields } from '../metadata/predicates';
import { testRun } from './test-run';

/** On the global object, so that all copies of nestbox share it. */
const PRINTED = Symbol.for('nestbox.warnings');

/** Prints each distinct warning once, or throws them, as `strict` and `NESTBOX_WARNINGS` say. */
export function report(subject: string, warnings: readonly Warning[], strict = false): void {
  if (warnings.length === 0) return;
  // A browser has no process.
  const { process } = globalThis as { process?: Partial<NodeJS.Process> };
  const chosen = process?.env?.NESTBOX_WARNINGS || testRun().warnings || 'print';
  const mode = expectOneOf('NESTBOX_WARNINGS', ['print', 'silent', 'error'], chosen);
  if (strict || mode === 'error')
    throw graphError(
      subject,
      warnings.map((warning) => ({ ...warning, path: [] })),
    );
  if (mode === 'silent') return;
  const printed = ((globalThis as Fields)[PRINTED] ??= new Set()) as Set<string>;
  for (const { code, message } of warnings) {
    const text = `nestbox: ${code}  ${message.replaceAll('\n', '\n  ')}`;
    if (printed.has(text)) continue;
    printed.add(text);
    if (process?.stderr) process.stderr.write(`${text}\n`);
    else console.warn(text);
  }
}
