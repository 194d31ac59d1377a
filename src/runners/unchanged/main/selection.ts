// Sorts the spec files of a run into those that are unchanged, and those that are due.
import { join, relative } from 'node:path';
import { messageOf } from '../../../errors/names';
import { getOrMake } from '../../../host/get-or-make';
import { say } from '../../run-directory';
import { statsOf } from '../disk';
import { type Job, digest, toRelative } from '../job';
import { load } from '../store';
import { Answers } from './answers';
import { Check } from './check';
import type { Hashes } from './hashes';
import type { Project, Runner, SpecFile } from './project';
import type { Batch, Passed, SpecRecord } from './record';

/** Why a spec file has to run, if it has to. */
type Reason = string | undefined;

const LIFETIME_MS = 24 * 60 * 60 * 1000;

export const isOld = (time = Infinity): boolean => Date.now() - time >= LIFETIME_MS;

/** A file has one record with coverage and one without, so that neither kind of run undoes the other's. */
export function recordPath({ root, records, coverage, version }: Job, { project, path }: SpecFile): string {
  const owner = [version, project!.name, toRelative(root, project!.directory), toRelative(root, path), coverage];
  return join(records, `spec-${digest(owner.join('\n'))}`);
}

/** Each of the three steps gives the files that it finds due, and takes them out of `unchanged`. */
export class Selection<F extends SpecFile> {
  readonly unchanged = new Map<F, { record: Passed; check: Check }>();
  /** By the name of their batch. Two projects that have the same name and folder find the same one. */
  readonly #checks = new Map<Answers, Map<string, Check | undefined>>();
  /** By project, as of the last time that no spec file was running. */
  readonly #answers = new Map<Project, Answers>();

  constructor(
    private readonly runner: Runner<F>,
    private readonly job: Job,
    private readonly hashes: Hashes,
  ) {}

  byRecords(files: readonly F[]): Promise<F[]> {
    return this.#dueAmong(files, (file) => this.#reasonInRecord(file));
  }

  /** Compiles the modules that were not edited, which takes long and seldom finds anything. */
  byOtherModules(): Promise<F[]> {
    return this.#dueAmong([...this.unchanged.keys()], (file) => {
      const { record, check } = this.unchanged.get(file)!;
      return check.reasonInOtherModules(record);
    });
  }

  /** A spec file that has run may have written what one of the others reads. */
  byLaterChanges(): Promise<F[]> {
    this.#answers.clear();
    const changes = new Map<Check, (record: Passed) => string | undefined>();
    return this.#dueAmong([...this.unchanged.keys()], (file) => {
      const { record, check } = this.unchanged.get(file)!;
      return getOrMake(changes, check, () => check.changesIn(this.answersFor(file)))(record);
    });
  }

  answersFor({ project }: F): Answers {
    return getOrMake(this.#answers, project!, () => new Answers(this.job, project!, this.hashes));
  }

  async #dueAmong(files: readonly F[], reasonFor: (file: F) => Promise<Reason> | Reason): Promise<F[]> {
    const due: F[] = [];
    for (const file of files) {
      if (this.runner.isInterrupted()) break;
      let reason: Reason;
      try {
        reason = await reasonFor(file);
      } catch (error) {
        reason = `its record cannot be checked (${messageOf(error)})`;
      }
      if (!reason) continue;
      if (process.env.NESTBOX_DEBUG) say(`${relative(this.job.root, file.path)} runs: ${reason}.`);
      this.unchanged.delete(file);
      due.push(file);
    }
    return due;
  }

  async #reasonInRecord(file: F): Promise<Reason> {
    if (!file.project) return 'skipUnchanged is off for its project';
    if (this.runner.runsAll) return this.runner.runsAll;
    const path = recordPath(this.job, file);
    const record = load<SpecRecord>(path);
    if (record && 'obstacle' in record) return `in its last run, ${record.obstacle}`;
    const check = record && this.#checkOf(record, this.answersFor(file));
    if (!check) return 'it has no record';
    const { time } = check.batch;
    if (isOld(time) || isOld(statsOf(path)?.mtimeMs) || time > Date.now()) return 'its record is over a day old';
    const reason = await check.reasonToRun(record);
    if (!reason) this.unchanged.set(file, { record, check });
    return reason;
  }

  #checkOf({ batch: name }: Passed, answers: Answers): Check | undefined {
    const checks = getOrMake(this.#checks, answers, () => new Map());
    return getOrMake(checks, name, () => {
      const batch = load<Batch>(join(this.job.records, name));
      return batch && new Check(batch, answers);
    });
  }
}
