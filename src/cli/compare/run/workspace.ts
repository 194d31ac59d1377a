import { randomInt } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';
import { Refusal } from '../../../errors/refusal';
import { type Coverage, readCoverage } from '../coverage';
import { binOf, installedPackage, readJsonObject, upwardsFrom } from '../../../host/packages';
import { type Command, ownCommand } from '../script/find-command';
import { type Job, LINGER_MS, type Results, type Side, filesOf } from './job';
import { placeNestbox } from './place-nestbox';
import { runProcess } from './run-process';
import { showProgress } from './show-progress';

/** One run of one side. */
export interface Run extends Results {
  readonly hasNestbox: boolean;
  readonly exitCode: number;
  /** Whether something kept the runner from exiting. */
  readonly lingered: boolean;
  readonly seconds: number;
  /** The spec files that were seen to load the builder of each side. */
  readonly builders: Readonly<Record<Side, ReadonlySet<string>>>;
  /** The code of each distinct warning. */
  readonly warnings: readonly string[];
  /** What nestbox has said about the run as a whole. */
  readonly notes: readonly string[];
  readonly coverage?: Coverage;
  /** The end of what the runner printed. */
  readonly output: string;
}

export interface RunOptions extends Pick<Job, 'probes' | 'files'> {
  /** What the progress line calls this round. */
  readonly label: string;
}

/** What Vite, Vitest and SWC make in a project, whatever they are told. */
const LEFTOVERS = ['node_modules/.vite-temp', 'node_modules/.vite', '.swc'];
const OUTPUT_BYTES = 16_384;

/** A temporary folder in which each side has a cache of its own, and the runs that use it. */
export class Workspace {
  readonly #directory = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'nestbox-')));
  readonly #seed = randomInt(2 ** 31);
  readonly #absent: readonly string[];
  #nestbox: string | undefined;
  #isOnlyReuse = false;

  constructor(
    private readonly command: Command,
    private readonly fast: boolean,
    private readonly signal: AbortSignal,
  ) {
    const places = upwardsFrom(command.cwd).filter((it) => it === command.cwd || fs.existsSync(`${it}/package.json`));
    this.#absent = places.flatMap((it) => LEFTOVERS.map((name) => join(it, name))).filter((it) => !fs.existsSync(it));
  }

  /** From now on, the plain side is nestbox without `reuse`. It starts with an empty cache again. */
  compareOnlyReuse(): void {
    this.#isOnlyReuse = true;
    fs.rmSync(join(this.#directory, 'plain'), { recursive: true, force: true, maxRetries: 5 });
  }

  async run(side: Side, { label, ...options }: RunOptions): Promise<Run> {
    const { runner, installed, args, launcher, cwd } = this.command;
    const directory = join(this.#directory, side);
    const files = filesOf(directory);
    fs.rmSync(files.run, { recursive: true, force: true, maxRetries: 5 });
    for (const folder of [files.cache, files.warnings]) fs.mkdirSync(folder, { recursive: true });
    // The command of the package "jest" only calls that of "jest-cli".
    const bin = binOf((runner === 'jest' && installedPackage('jest-cli', installed.directory)) || installed, runner);
    const hasNestbox = side === 'nestbox' || this.#isOnlyReuse;
    const job: Job = {
      hasNestbox,
      directory,
      bin,
      args,
      seed: this.#seed,
      fast: this.fast && side === 'nestbox',
      ...options,
    };
    fs.writeFileSync(files.job, JSON.stringify(job));
    for (const file of [files.progress, files.builders]) fs.writeFileSync(file, '');

    this.#nestbox ??= placeNestbox(cwd, this.#directory);
    const entry = join(this.#nestbox, 'dist', runner === 'jest' ? 'cli-jest.js' : 'cli-vitest.mjs');
    const names = this.#isOnlyReuse
      ? { plain: 'without reuse', nestbox: 'with reuse' }
      : { plain: '@nestjs/testing', nestbox: 'nestbox' };
    const stopProgress = showProgress(`${names[side]}, ${label}`, () => fs.statSync(files.progress).size);
    const start = performance.now();
    const exitCode = await runProcess([...launcher, entry, directory], {
      cwd,
      env: this.#environment(job),
      output: files.output,
      signal: this.signal,
    }).finally(stopProgress);
    const elapsed = performance.now() - start;

    const output = readEnd(files.output);
    if (typeof exitCode === 'string' || !fs.existsSync(files.results)) {
      const ending = typeof exitCode === 'string' ? `was ended by ${exitCode}` : `exited with code ${exitCode}`;
      const fix =
        side === 'plain'
          ? `see that \`${ownCommand(this.command)}\` runs to its end, and compare again.`
          : `to see the whole output, add nestbox to your config and run \`${ownCommand(this.command)}\`.`;
      throw new Refusal(`on the ${side} side, ${runner} ${ending} before it gave its results.`, fix, output);
    }
    const results = readJsonObject(files.results) as unknown as Results;
    const lingered = fs.existsSync(files.lingered);
    const said = (kind: string, field: string): string[] =>
      fs
        .readdirSync(files.warnings)
        .flatMap((name) => (name.startsWith(kind) ? String(readJsonObject(join(files.warnings, name))[field]) : []));
    return {
      ...results,
      files: results.files.map((file) => ({ ...file, path: resolve(file.path) })),
      hasNestbox,
      exitCode,
      lingered,
      seconds: (elapsed - (lingered ? LINGER_MS : 0)) / 1000,
      builders: readBuilders(files.builders),
      // The figure in such a line may vary from run to run.
      problems: [
        ...results.problems,
        ...(output.match(/^(Jest|ERROR): .*threshold.*/gm) ?? []).map((it) =>
          it.replace(/ ?(\(-?[\d.]+%?\)|: [\d.]+%$)/g, ''),
        ),
      ],
      warnings: said('warning-', 'code'),
      notes: said('note-', 'note').sort(),
      coverage: options.files ? undefined : readCoverage(files.coverage),
      output,
    };
  }

  remove(): void {
    for (const path of [this.#directory, ...this.#absent])
      fs.rmSync(path, { recursive: true, force: true, maxRetries: 5 });
  }

  #environment({ directory, fast, hasNestbox }: Job): NodeJS.ProcessEnv {
    const { env, cwd, runner } = this.command;
    const { cache, warnings } = filesOf(directory);
    const path = Object.keys(env).find((name) => name.toUpperCase() === 'PATH') ?? 'PATH';
    const bins = upwardsFrom(cwd).map((it) => join(it, 'node_modules', '.bin'));
    return {
      ...env,
      [path]: [...bins, env[path]].join(delimiter),
      ...(env.NODE_COMPILE_CACHE && { NODE_COMPILE_CACHE: join(cache, 'node') }),
      ...(this.fast && runner === 'vitest' && { NESTBOX_FAST: fast ? '1' : '0' }),
      NESTBOX_OFF: hasNestbox ? '0' : '1',
      NESTBOX_RUN_DIR: warnings,
    };
  }
}

function readBuilders(log: string): Run['builders'] {
  const builders = { plain: new Set<string>(), nestbox: new Set<string>() };
  for (const line of fs.readFileSync(log, 'utf8').split('\n').filter(Boolean)) {
    const [builder, specFile] = JSON.parse(line) as [Side, string];
    builders[builder].add(resolve(specFile));
  }
  return builders;
}

function readEnd(path: string): string {
  const descriptor = fs.openSync(path, 'r');
  try {
    const buffer = Buffer.alloc(OUTPUT_BYTES);
    const position = Math.max(0, fs.fstatSync(descriptor).size - OUTPUT_BYTES);
    return buffer.toString('utf8', 0, fs.readSync(descriptor, buffer, { position }));
  } finally {
    fs.closeSync(descriptor);
  }
}
