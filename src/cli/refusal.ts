// How a subcommand ends when it cannot do its work.
import { NestboxError } from '../errors/errors';
import { messageOf } from '../errors/names';
import { Refusal } from '../errors/refusal';
import { printableJson, printableLines } from './printable';

/** A refusal as `--json` prints it. */
export interface Refused {
  readonly cause: string;
  readonly fix: string;
  readonly detail?: string;
  readonly notes?: readonly string[];
}

export function refusedBy(error: unknown): Refused {
  if (error instanceof Refusal) return { cause: error.message, fix: error.fix, detail: error.detail };
  if (error instanceof NestboxError && error.fix) return { cause: error.reason, fix: error.fix };
  return { cause: messageOf(error), fix: 'mend that, and try again.' };
}

/** Prints a refusal, and gives the exit code. */
export function printRefusal(subcommand: string, refused: Refused, json: boolean): number {
  const { cause, fix, detail, notes = [] } = refused;
  const quoted = detail ? ['', ...detail.split('\n').map((line) => `  ${line}`), ''] : [];
  const lines = [`nestbox cannot ${subcommand}: ${cause}`, ...quoted, `Fix: ${fix}`];
  process.stderr.write(printableLines([...lines, ...notes.map((note) => `Note: ${note}`)].join('\n')));
  if (json) process.stdout.write(`${printableJson({ status: 'error', ...refused })}\n`);
  return 2;
}
