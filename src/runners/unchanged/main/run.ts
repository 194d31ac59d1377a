// One run under `skipUnchanged`: runs the spec files whose record does not hold, and reports the others from theirs.
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { attempt } from '../../../host/attempt';
import { getOrMake } from '../../../host/get-or-make';
import { messageOf } from '../../../errors/names';
import { packageAround } from '../../../host/packages';
import { say } from '../../run-directory';
import { namesIn, statsOf } from '../disk';
import { INSTALLED, type Job, type Trace, digest, moveRoot, packageOf, toRelative, tracePath } from '../job';
import { load, remove, save, unpack } from '../store';
import { Answers } from './answers';
import { Check } from './check';
import { Hashes } from './hashes';
import type { Project, Runner, SpecFile } from './project';
import { type Batch, type Passed, Recording, type SpecRecord } from './record';

const LIFETIME_MS = 24 * 60 * 60 * 1000;

const isOld = (time = Infinity): boolean => Date.now() - time >= LIFETIME_MS;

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
  /** By the name of their batch. Two projects that have the same name and folder find the same one. */
  readonly #checks = new Map<Answers, Map<string, Check | undefined>>();
  readonly #unchanged = new Map<F, { record: Passed; check: Check }>();
  readonly #written: string[] = [];
  /** By project, as of the last time that no spec file was running. */
  readonly #answers = new Map<Project, Answers>();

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
  }

  async all(files: readonly F[]): Promise<string[]> {
    const { runner, job } = this;
    const first = await this.#dueAmong(files, (file) => this.#check(file));
    const left = new Set(await this.#finishCheck(first));
    let due = files.filter((file) => left.has(file));
    while (due.length > 0 && !runner.isInterrupted()) {
      await this.#runAndRecord(due);
      due = this.#changedMeanwhile();
    }
    if (runner.isInterrupted()) return this.#written;
    for (const [file, { record, check }] of this.#unchanged) {
      const { root } = check.batch;
      const moved = (text: string): string =>
        root === job.root ? text : moveRoot(text, inJson(root), inJson(job.root));
      const coverage = record.coverage && moved(unpack(Buffer.from(record.coverage, 'base64')));
      await runner.replay(file, moved(record.result), coverage);
    }
    say(`${this.#unchanged.size} of ${files.length} spec files unchanged.`);
    this.#hashes.save();
    this.#removeOld();
    return this.#written;
  }

  async #dueAmong(files: readonly F[], reasonFor: (file: F) => Promise<string | undefined>): Promise<F[]> {
    const due: F[] = [];
    for (const file of files) {
      const reason = await reasonFor(file).catch((error) => `its record cannot be checked (${messageOf(error)})`);
      if (!reason) continue;
      this.#makeDue(file, reason);
      due.push(file);
    }
    return due;
  }

  /**
   * Compiling the modules that were not edited takes long, and seldom finds anything. So workers run the files that are
   * known to be due in the meantime. @returns The files that have yet to run.
   */
  async #finishCheck(due: F[]): Promise<F[]> {
    const checkRest = (): Promise<F[]> =>
      this.#dueAmong([...this.#unchanged.keys()], async (file) => {
        // The runner has its workers to look after.
        await setImmediate();
        const { record, check } = this.#unchanged.get(file)!;
        return check.reasonInOtherModules(record);
      });
    if (this.runner.isInBand || due.length === 0) return [...due, ...(await checkRest())];
    const [, found] = await Promise.all([this.#runAndRecord(due), checkRest()]);
    return [...found, ...this.#changedMeanwhile()];
  }

  /** @returns Why the file has to run. */
  async #check(file: F): Promise<string | undefined> {
    if (!file.project) return 'skipUnchanged is off for its project';
    const answers = this.#answersFor(file);
    if (this.runner.runsAll) return this.runner.runsAll;
    const path = this.#pathOf(file);
    const record = load<SpecRecord>(path);
    if (record && 'obstacle' in record) return `in its last run, ${record.obstacle}`;
    const check = record && this.#checkOf(record, answers);
    if (!check) return 'it has no record';
    const { time } = check.batch;
    if (isOld(time) || isOld(statsOf(path)?.mtimeMs) || time > Date.now()) return 'its record is over a day old';
    const reason = await check.reasonToRun(record);
    if (!reason) this.#unchanged.set(file, { record, check });
    return reason;
  }

  #checkOf({ batch: name }: Passed, answers: Answers): Check | undefined {
    const checks = getOrMake(this.#checks, answers, () => new Map());
    return getOrMake(checks, name, () => {
      const batch = load<Batch>(join(this.job.records, name));
      return batch && new Check(batch, answers);
    });
  }

  async #runAndRecord(files: F[]): Promise<void> {
    const { runner, job } = this;
    const recorded = files.filter(({ project }) => project);
    for (const file of recorded) remove(this.#pathOf(file));
    const states = new Map(recorded.map((file) => [file, attempt(() => this.#answersFor(file).beforeRun())]));
    await runner.run(files, job);
    const recordings = new Map<Answers, Recording>();
    for (const [file, answers] of states) {
      save(this.#pathOf(file), this.#recordOf(file, answers, recordings));
      this.#written.push(this.#pathOf(file));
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

  /** A spec file that has run may have written what one of the others reads. @returns Those others. */
  #changedMeanwhile(): F[] {
    this.#answers.clear();
    const changes = new Map<Check, (record: Passed) => string | undefined>();
    const due: F[] = [];
    for (const [file, { record, check }] of this.#unchanged) {
      const answers = this.#answersFor(file);
      const reason = getOrMake(changes, check, () => check.changesIn(answers))(record);
      if (!reason) continue;
      this.#makeDue(file, reason);
      due.push(file);
    }
    return due;
  }

  #answersFor({ project }: F): Answers {
    return getOrMake(this.#answers, project!, () => new Answers(this.job, project!, this.#hashes));
  }

  /** A file has one record with coverage and one without, so that neither kind of run undoes the other's. */
  #pathOf({ project, path }: F): string {
    const { root, records, coverage, version } = this.job;
    const owner = [version, project!.name, toRelative(root, project!.directory), toRelative(root, path), coverage];
    return join(records, `spec-${digest(owner.join('\n'))}`);
  }

  #makeDue(file: F, reason: string): void {
    this.#unchanged.delete(file);
    if (process.env.NESTBOX_DEBUG) say(`${relative(this.job.root, file.path)} runs: ${reason}.`);
  }

  #removeOld(): void {
    const { records } = this.job;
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
