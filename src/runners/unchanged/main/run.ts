// One run under `skipUnchanged`: runs the spec files whose record does not hold, and reports the others from theirs.
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { attempt } from '../../../host/attempt';
import { getOrMake } from '../../../host/get-or-make';
import { messageOf } from '../../../errors/names';
import { packageAround } from '../../../host/packages';
import { say } from '../../run-directory';
import { namesIn, statsOf } from '../disk';
import { INSTALLED, type Job, type Trace, digest, moveRoot, packageOf, tracePath } from '../job';
import { load, remove, save, unpack } from '../store';
import type { Answers } from './answers';
import { Hashes } from './hashes';
import type { Runner, SpecFile } from './project';
import { Recording, type SpecRecord } from './record';
import { Selection, isOld, recordPath } from './selection';

/** @returns The paths of the records that were written. */
export async function runChanged<F extends SpecFile>(runner: Runner<F>, files: readonly F[]): Promise<string[]> {
  const run = new Run(runner);
  try {
    return await run.all(files);
  } finally {
    remove(run.job.traces);
  }
}

class Run<F extends SpecFile> {
  readonly job: Job;
  readonly #hashes: Hashes;
  readonly #selection: Selection<F>;
  readonly #written: string[] = [];

  constructor(private readonly runner: Runner<F>) {
    const root = packageAround(runner.directory)?.directory ?? runner.directory;
    const runDirectory = process.env.NESTBOX_RUN_DIR!;
    this.job = {
      root,
      records: join(root, 'node_modules/.cache/nestbox/unchanged'),
      traces: join(runDirectory, `traces-${randomUUID()}`),
      ignored: [...runner.ownPaths, runDirectory],
      coverage: runner.coverage,
      version: digest(readFileSync(__filename)),
    };
    this.#hashes = new Hashes(join(this.job.records, `hashes-${digest(this.job.version + root)}`));
    this.#selection = new Selection(runner, this.job, this.#hashes);
  }

  async all(files: readonly F[]): Promise<string[]> {
    const { runner, job } = this;
    const selection = this.#selection;
    let due = await selection.byRecords(files);
    if (runner.mayCheckMeanwhile && due.length > 0 && !runner.isInterrupted()) {
      const [, others] = await Promise.all([this.#runAndRecord(due), selection.byOtherModules()]);
      due = [...others, ...(await selection.byLaterChanges())];
    } else {
      due.push(...(await selection.byOtherModules()));
    }
    while (due.length > 0 && !runner.isInterrupted()) {
      await this.#runAndRecord(files.filter((file) => due.includes(file)));
      due = await selection.byLaterChanges();
    }
    if (runner.isInterrupted()) return this.#written;
    for (const [file, { record, check }] of selection.unchanged) {
      const { root } = check.batch;
      const moved = (text: string): string =>
        root === job.root ? text : moveRoot(text, inJson(root), inJson(job.root));
      const coverage = record.coverage && moved(unpack(Buffer.from(record.coverage, 'base64')));
      await runner.replay(file, moved(record.result), coverage);
    }
    say(`${selection.unchanged.size} of ${files.length} spec files unchanged.`);
    this.#hashes.save();
    this.#removeOld();
    return this.#written;
  }

  async #runAndRecord(files: F[]): Promise<void> {
    const { runner, job } = this;
    const recorded = files.filter(({ project }) => project);
    for (const file of recorded) remove(recordPath(job, file));
    const states = new Map(recorded.map((file) => [file, attempt(() => this.#selection.answersFor(file).beforeRun())]));
    await runner.run(files, job);
    const recordings = new Map<Answers, Recording>();
    for (const [file, answers] of states) {
      save(recordPath(job, file), this.#recordOf(file, answers, recordings));
      this.#written.push(recordPath(job, file));
    }
    for (const { batch } of recordings.values()) if (batch.facts.length > 0) save(join(job.records, batch.name), batch);
  }

  #recordOf(file: F, answers: Answers | undefined, recordings: Map<Answers, Recording>): SpecRecord {
    try {
      const outcome = this.runner.outcomeOf(file);
      if ('obstacle' in outcome) return outcome;
      if (!answers) return { obstacle: "the project's state could not be read" };
      const recording = getOrMake(recordings, answers, () => new Recording(answers, installedFiles(this.job)));
      return recording.recordOf(file.path, load<Trace>(tracePath(this.job, file.project!.id, file.path)), outcome);
    } catch (error) {
      return { obstacle: `it could not be recorded (${messageOf(error)})` };
    }
  }

  /** Does so once a day, since it looks at thousands of files. */
  #removeOld(): void {
    const { records } = this.job;
    const mark = join(records, 'swept');
    if (!isOld(statsOf(mark)?.mtimeMs ?? 0)) return;
    save(mark, true);
    for (const name of namesIn(records)) if (isOld(statsOf(join(records, name))?.mtimeMs)) remove(join(records, name));
  }
}

/** The files of dependencies that the workers have named, by their package. */
function installedFiles({ traces }: Job): Map<string, Set<string>> {
  const lists = namesIn(traces).filter((name) => name.startsWith(INSTALLED) && !name.includes('.'));
  const packages = new Map<string, Set<string>>();
  for (const name of lists) {
    const paths = load<string[]>(join(traces, name));
    if (!paths) throw new Error('a list of dependencies is damaged');
    for (const path of paths) getOrMake(packages, packageOf(path), () => new Set()).add(path);
  }
  return packages;
}

function inJson(text: string): string {
  return JSON.stringify(text).slice(1, -1);
}
