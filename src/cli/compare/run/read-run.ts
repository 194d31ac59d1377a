import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Refusal } from '../../../errors/refusal';
import { commandLine } from '../../../host/process/run-process';
import { FILES, LINGER_MS, type Side } from '../../../runners/compare/job';
import { type Reports, readReports } from '../../../runners/compare/read-reports';
import { lastLines } from '../../printable';
import type { Command } from '../user-command';

/** One run of one side. */
export interface Run extends Reports {
  readonly hasNestbox: boolean;
  readonly exitCode: number;
  readonly seconds: number;
  /** The last lines that the command printed. */
  readonly output: string;
}

interface Ended extends Pick<Run, 'hasNestbox'> {
  readonly command: Command;
  readonly side: Side;
  /** Or the signal that ended it. */
  readonly exitCode: number | string;
  readonly ms: number;
}

const LINES = {
  jest: "For Jest, add preset: 'nestbox'. If it has a preset already, wrap it in withNestbox(…) of 'nestbox/jest'.",
  vitest: "For Vitest, add plugins: [nestbox()], after import { nestbox } from 'nestbox/vitest/plugin'.",
};
const OUTPUT_BYTES = 2 ** 20;

/** Refuses unless each runner has reported. */
export function readRun(directory: string, { command, side, hasNestbox, exitCode, ms }: Ended): Run {
  const printed = readFileSync(join(directory, FILES.output)).subarray(-OUTPUT_BYTES).toString();
  const reports = readReports(directory, printed);
  const { unconfigured, runners, isIncomplete, lingered } = reports;
  if (unconfigured) {
    const cause = `the root config of the ${unconfigured.runner} that was started in ${unconfigured.cwd} lacks nestbox.`;
    throw new Refusal(cause, `add nestbox's line to it, or leave it out of the command. ${LINES[unconfigured.runner]}`);
  }
  const output = lastLines(printed);
  const ending = typeof exitCode === 'string' ? `was ended by ${exitCode}` : `exited with code ${exitCode}`;
  const subject = `on the ${side} side, \`${commandLine(command)}\` ${ending}`;
  if (runners.length === 0 && !isIncomplete) {
    const fix = `see that it runs tests, with nestbox's line in the config. ${LINES.jest} ${LINES.vitest}`;
    throw new Refusal(`${subject}, and no Jest or Vitest with nestbox in its config ran a test.`, fix, output);
  }
  if (typeof exitCode === 'string' || isIncomplete) {
    const fix = `see that it runs to its end${hasNestbox ? '' : ' with NESTBOX_OFF=1'}, and compare again.`;
    throw new Refusal(`${subject} before its runner gave results.`, fix, output);
  }
  return { ...reports, hasNestbox, exitCode, seconds: (ms - (lingered ? LINGER_MS : 0)) / 1000, output };
}
