// One run under `skipUnchanged`: runs the spec files whose record does not hold, and reports the others from theirs.
import { randomUUID } from 'node:crypto';
import { readFileSync, readdirSync } from 'node:fs';
import { join, relative } from 'node:path';
import { attempt } from '../../../host/attempt';
import { getOrMake } from '../../../host/get-or-make';
import { messageOf } from '../../../errors/names';
import { packageAround } from '../../../host/packages';
import { statsOf } from '../disk';
import { type Job, type Trace, digest, moveRoot, toRelative, tracePath } from '../job';
import { load, remove, save, unpack } from '../store';
import { Answers, SHARED } from './answers';
import { changeSince, reasonToRun } from './check';
import type { Project, Runner, SpecFile } from './project';
import { type Passed, Recording, type SpecRecord } from './record';

const LIFETIME_MS = 24 * 60 * 60 * 1000;

const isOld = (time = Infinity): boolean => Date.now() - time >= LIFETIME_MS;
const say = (line: string): unknown => process.stderr.write(`nestbox: ${line}.\n`);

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
  readonly #unchanged = new Map<F, Passed>();
  readonly #written: string[] = [];
  /** By project, as of the last time that no spec file was running. */
  #answers = new Map<Project, Answers>();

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
  }

  async all(files: readonly F[]): Promise<string[]> {
    const { runner, job } = this;
    let start = Date.now();
    let due: F[] = [];
    for (const file of files) {
      const reason = await this.#check(file).catch((error) => `its record cannot be checked (${messageOf(error)})`);
      if (!reason) continue;
      this.#explain(file, reason);
      due.push(file);
    }
    // A spec file that runs may write what one of the others reads.
    while (due.length > 0 && !runner.isInterrupted()) {
      const before = await this.#runAndRecord(due, start);
      start = Date.now();
      due = [];
      for (const [file, record] of this.#unchanged) {
        const reason = changeSince(record, this.#answersFor(file, before), this.#answersFor(file));
        if (!reason) continue;
        this.#explain(file, reason);
        this.#unchanged.delete(file);
        due.push(file);
      }
    }
    if (runner.isInterrupted()) return this.#written;
    for (const [file, { result, coverage, root }] of this.#unchanged) {
      const moved = (text: string): string =>
        root === job.root ? text : moveRoot(text, inJson(root), inJson(job.root));
      await runner.replay(file, moved(result), coverage && moved(unpack(coverage)));
    }
    say(`${this.#unchanged.size} of ${files.length} spec files unchanged`);
    this.#removeOld();
    return this.#written;
  }

  /** @returns Why the file has to run. */
  async #check(file: F): Promise<string | undefined> {
    if (!file.project) return 'skipUnchanged is off for its project';
    const answers = this.#answersFor(file);
    // These are asked now, so that a record holds what was so before its file ran.
    for (const question of [...SHARED, 'names:']) answers.to(question);
    if (this.runner.runsAll) return this.runner.runsAll;
    const path = this.#pathOf(file);
    const record = load<SpecRecord>(path);
    if (!record) return 'it has no record';
    if ('obstacle' in record) return `in its last run, ${record.obstacle}`;
    if (isOld(record.time) || isOld(statsOf(path)?.mtimeMs) || record.time > Date.now())
      return 'its record is over a day old';
    const reason = await reasonToRun(record, answers);
    if (!reason) this.#unchanged.set(file, record);
    return reason;
  }

  /** @returns The answers from before the files ran. */
  async #runAndRecord(files: F[], start: number): Promise<Map<Project, Answers>> {
    const { runner, job } = this;
    const recorded = files.filter(({ project }) => project);
    for (const file of recorded) remove(this.#pathOf(file));
    await runner.run(files, JSON.stringify(job));
    const before = this.#answers;
    this.#answers = new Map();
    const recordings = new Map<Project, Recording>();
    for (const file of recorded) {
      const project = file.project!;
      const make = (): Recording => new Recording(this.#answersFor(file), this.#answersFor(file, before), start);
      save(this.#pathOf(file), this.#recordOf(file, getOrMake(recordings, project, make)));
      this.#written.push(this.#pathOf(file));
    }
    return before;
  }

  #recordOf(file: F, recording: Recording): SpecRecord {
    try {
      const outcome = this.runner.outcomeOf(file);
      if ('obstacle' in outcome) return outcome;
      return recording.recordOf(file.path, load<Trace>(tracePath(this.job, file.project!.id, file.path)), outcome);
    } catch (error) {
      return { obstacle: `it could not be recorded (${messageOf(error)})` };
    }
  }

  #answersFor({ project }: F, table = this.#answers): Answers {
    return getOrMake(table, project!, () => new Answers(this.job, project!));
  }

  /** A file has one record with coverage and one without, so that neither kind of run undoes the other's. */
  #pathOf({ project, path }: F): string {
    const { root, records, coverage, version } = this.job;
    const owner = [version, project!.name, toRelative(root, project!.directory), toRelative(root, path), coverage];
    return join(records, `spec-${digest(owner.join('\n'))}`);
  }

  #explain({ path }: F, reason: string): void {
    if (process.env.NESTBOX_DEBUG) say(`${relative(this.job.root, path)} runs: ${reason}`);
  }

  #removeOld(): void {
    const { records } = this.job;
    const paths = (attempt(() => readdirSync(records)) ?? []).map((name) => join(records, name));
    for (const path of paths) if (isOld(statsOf(path)?.mtimeMs)) remove(path);
  }
}

function inJson(text: string): string {
  return JSON.stringify(text).slice(1, -1);
}
