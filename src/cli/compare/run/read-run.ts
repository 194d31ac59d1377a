import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Refusal } from '../../../errors/refusal';
import { readJsonObject } from '../../../host/packages';
import { FILES, LINGER_MS, type Results, type Side, type Unconfigured } from '../../../runners/compare/job';
import { lastLines, shown } from '../../printable';
import { type Coverage, readCoverage } from '../coverage';
import { type Command, commandLine } from '../user-command';

/** The file that takes what the command prints, and the folder of nestbox's warnings and notes. */
export const [OUTPUT, SAID] = ['output.log', 'said'];

/** One run of one side, with all the runners that the command has started. */
export interface Run extends Omit<Results, 'runner'> {
  readonly runners: readonly Results['runner'][];
  readonly hasNestbox: boolean;
  readonly exitCode: number;
  /** Whether something kept a runner from exiting. */
  readonly lingered: boolean;
  readonly seconds: number;
  /** The spec files that were seen to load the builder of each side. */
  readonly builders: Readonly<Record<Side, ReadonlySet<string>>>;
  /** The code of each distinct warning. */
  readonly warnings: readonly string[];
  /** What nestbox has said about the run as a whole. */
  readonly notes: readonly string[];
  readonly coverage?: Coverage;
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
  const [unconfigured] = readLines<Unconfigured>(join(directory, FILES.unconfigured));
  if (unconfigured) {
    const cause = `the root config of the ${unconfigured.runner} that was started in ${shown(unconfigured.cwd)} lacks nestbox.`;
    throw new Refusal(cause, `add nestbox's line to it, or leave it out of the command. ${LINES[unconfigured.runner]}`);
  }
  const printed = readFileSync(join(directory, OUTPUT)).subarray(-OUTPUT_BYTES).toString();
  const output = lastLines(printed);
  const folders = readdirSync(join(directory, FILES.reports)).map((name) => join(directory, FILES.reports, name));
  const reports = folders.map((folder) => readLines<Results>(join(folder, 'results')));
  const ending = typeof exitCode === 'string' ? `was ended by ${exitCode}` : `exited with code ${exitCode}`;
  const subject = `on the ${side} side, \`${commandLine(command)}\` ${ending}`;
  if (folders.length === 0) {
    const fix = `see that it runs tests, with nestbox's line in the config. ${LINES.jest} ${LINES.vitest}`;
    throw new Refusal(`${subject}, and no Jest or Vitest with nestbox in its config ran a test.`, fix, output);
  }
  if (typeof exitCode === 'string' || reports.some((results) => results.length === 0)) {
    const fix = `see that it runs to its end${hasNestbox ? '' : ' with NESTBOX_OFF=1'}, and compare again.`;
    throw new Refusal(`${subject} before its runner gave results.`, fix, output);
  }

  const results = reports.flat();
  const lingered = existsSync(join(directory, FILES.lingered));
  const builders = { plain: new Set<string>(), nestbox: new Set<string>() };
  for (const [builder, specFile] of readLines<[Side, string]>(join(directory, FILES.builders)))
    builders[builder].add(resolve(specFile));
  return {
    runners: results.map(({ runner }) => runner),
    files: results.flatMap(({ files }) => files).map((file) => ({ ...file, path: resolve(file.path) })),
    problems: [...results.flatMap(({ problems }) => problems), ...missedThresholds(printed)].sort(),
    isolated: results.some(({ isolated }) => isolated),
    hasNestbox,
    exitCode,
    lingered,
    seconds: (ms - (lingered ? LINGER_MS : 0)) / 1000,
    builders,
    warnings: readSaid(directory, 'warning', 'code'),
    notes: readSaid(directory, 'note', 'note'),
    coverage: readCoverage(folders.map((folder) => join(folder, 'coverage'))),
    output,
  };
}

/** Without their figures, which may vary from run to run. */
function missedThresholds(printed: string): string[] {
  const lines = printed.match(/\b(Jest|ERROR): .*threshold.*/g) ?? [];
  return lines.map((line) => line.replace(/ ?(\(-?[\d.]+%?\)|: [\d.]+%$)/g, ''));
}

function readSaid(directory: string, kind: string, field: string): string[] {
  const names = readdirSync(join(directory, SAID)).filter((name) => name.startsWith(kind));
  return names.map((name) => String(readJsonObject(join(directory, SAID, name))[field])).sort();
}

function readLines<T>(path: string): T[] {
  const lines = existsSync(path) ? readFileSync(path, 'utf8').split('\n') : [];
  return lines.filter(Boolean).map((line) => JSON.parse(line) as T);
}
