// How a subcommand ends when it cannot do its work.
import { printableJson, printableLines } from './printable';

/** A refusal as `--json` prints it. */
export interface Refused {
  readonly cause: string;
  readonly fix: string;
  readonly detail?: string;
  readonly notes?: readonly string[];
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
