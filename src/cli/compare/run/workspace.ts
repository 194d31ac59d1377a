import { randomInt } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { upwardsFrom } from '../../../host/packages';
import { runProcess } from '../../../host/process/run-process';
import { FILES, type Job, type Side } from '../../../runners/compare/job';
import type { Command } from '../user-command';
import { type Run, readRun } from './read-run';
import { showProgress } from './show-progress';

export interface RunOptions extends Pick<Job, 'probes' | 'files'> {
  /** What the progress line calls this round. */
  readonly label: string;
}

/** A task runner must start its tasks, and neither replay nor record them. */
const NO_TASK_CACHE = { NX_SKIP_NX_CACHE: 'true', NX_DAEMON: 'false', TURBO_CACHE: 'local:,remote:', TURBO_FORCE: '' };
const REMOVE = { recursive: true, force: true, maxRetries: 5 };

/** A temporary folder in which each side has a cache of its own, and the runs that use it. */
export class Workspace {
  readonly #directory = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'nestbox-')));
  readonly #seed = randomInt(2 ** 31);
  #isOnlyReuse = false;

  constructor(
    private readonly command: Command,
    private readonly fast: boolean,
    private readonly signal: AbortSignal,
  ) {}

  /** From now on, the plain side is nestbox without `reuse`. It starts with an empty cache again. */
  compareOnlyReuse(): void {
    this.#isOnlyReuse = true;
    fs.rmSync(join(this.#directory, 'plain'), REMOVE);
  }

  async run(side: Side, { label, ...options }: RunOptions): Promise<Run> {
    const [directory, cache] = [join(this.#directory, 'run'), join(this.#directory, side)];
    const job: Job = { directory, cache, seed: this.#seed, fast: this.fast && side === 'nestbox', ...options };
    const hasNestbox = side === 'nestbox' || this.#isOnlyReuse;
    prepareFolders(job);
    const env = this.#environment(job, hasNestbox);
    const stopProgress = showProgress(`${side}, ${label}`, () => fs.statSync(join(directory, FILES.progress)).size);
    const start = performance.now();
    const exitCode = await runProcess(this.command, {
      env,
      output: join(directory, FILES.output),
      signal: this.signal,
      isHopeless: () => fs.existsSync(join(directory, FILES.unconfigured)),
    }).finally(stopProgress);
    return readRun(directory, { command: this.command, side, hasNestbox, exitCode, ms: performance.now() - start });
  }

  remove(): void {
    fs.rmSync(this.#directory, REMOVE);
  }

  #environment({ directory, cache, fast }: Job, hasNestbox: boolean): NodeJS.ProcessEnv {
    const { env } = process;
    const own = {
      NESTBOX_COMPARE: directory,
      NESTBOX_OFF: hasNestbox ? '0' : '1',
      NESTBOX_RUN_DIR: join(directory, FILES.said),
      ...(this.fast && { NESTBOX_FAST: fast ? '1' : '0' }),
    };
    // Turborepo hands its tasks NODE_OPTIONS and few other variables, so the file that this names sets ours again.
    const preload = join(directory, 'preload.cjs');
    const guard = JSON.stringify(join(__dirname, 'compare-guard.js'));
    fs.writeFileSync(
      preload,
      `if (!process.env.NESTBOX_COMPARE) Object.assign(process.env, ${JSON.stringify(own)});\nrequire(${guard});`,
    );
    const path = Object.keys(env).find((name) => name.toUpperCase() === 'PATH') ?? 'PATH';
    const bins = upwardsFrom(process.cwd()).map((it) => join(it, 'node_modules', '.bin'));
    return {
      ...env,
      ...NO_TASK_CACHE,
      ...own,
      [path]: [...bins, env[path]].join(delimiter),
      NODE_OPTIONS: `${env.NODE_OPTIONS ?? ''} --require ${JSON.stringify(preload)}`.trim(),
      ...(env.NODE_COMPILE_CACHE && { NODE_COMPILE_CACHE: join(cache, 'node') }),
    };
  }
}

function prepareFolders(job: Job): void {
  const { directory, cache } = job;
  fs.rmSync(directory, REMOVE);
  for (const folder of [cache, join(directory, FILES.said), join(directory, FILES.reports)])
    fs.mkdirSync(folder, { recursive: true });
  fs.writeFileSync(join(directory, FILES.job), JSON.stringify(job));
  fs.writeFileSync(join(directory, FILES.progress), '');
  // From these times Jest would choose another order, or other workers, than it did for the other side.
  for (const name of fs.readdirSync(cache)) if (name.startsWith('perf-cache-')) fs.rmSync(join(cache, name));
}
