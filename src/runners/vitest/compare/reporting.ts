// Under `nestbox compare`, in Vitest's main process: has the run change nothing, and report what it found.
import { appendFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import type { Reporter, TestSequencer, TestSpecification, Vitest } from 'vitest/node';
import { wrap } from '../../../host/patching';
import { type Fields, isObject } from '../../../host/predicates';
import { FILES, type Job, beginReport, coverageDirectoryOf, report } from '../../compare/job';
import { type Project, addSetupFile } from '../adapter/project';
import { CAN_REUSE } from '../adapter/releases';
import { fileResultsOfVitest, textOfErrors } from './results';

const IS_OWN = Symbol.for('nestbox.vitest.compare');

/** @param options Those of the run, with the command line's among them, before or after Vitest has resolved them. */
export function reportToCompare(options: Fields | undefined, job: Job): void {
  if (!options) return;
  // A program that has started Vitest, as Nx does, may wait for a reporter that it has made.
  const isKept = (it: unknown): boolean => isObject(it) && !Array.isArray(it) && !(IS_OWN in it);
  const reporters = [['default', {}], ...[options.reporters].flat().filter(isKept), reporterFor(job)];
  Object.assign(options, { run: true, watch: false, bail: 0, update: false, reporter: undefined, reporters });
  // From the last results Vitest would choose another order than it did for the other side.
  options.cache = false;
  options.sequence ??= {};
  (options.sequence as Fields).seed ??= job.seed;
  options.coverage ??= {};
  redirectCoverage(options.coverage as Fields, job);
  useOwnModuleCache(options, job);
}

/** In place, since the projects share this object. */
function redirectCoverage(given: Fields, job: Job): void {
  // With `autoUpdate`, Vitest writes to the config file. A few files cannot meet a threshold.
  const thresholds = isObject(given.thresholds) && !job.files ? { ...given.thresholds, autoUpdate: false } : undefined;
  const reportsDirectory = coverageDirectoryOf(job);
  Object.assign(given, { thresholds, reportsDirectory, reporter: [['json', {}]], reportOnFailure: true });
}

/** Vitest 4 has this among its experiments. */
function useOwnModuleCache(options: Fields, { cache }: Job): void {
  for (const holder of [options, options.experimental])
    if (isObject(holder) && holder.fsModuleCache) holder.fsModuleCachePath = join(cache, 'modules');
}

function reporterFor(job: Job): Reporter & { [IS_OWN]: true } {
  let vitest: Vitest;
  let isolated = false;
  return {
    [IS_OWN]: true,
    onInit(given): void {
      vitest = given;
      beginReport(job);
      isolated = job.fast && isolateForReuse(vitest);
      prepareProjects(vitest, job);
      if (job.files) runOnly(vitest, job.files);
    },
    onTestModuleQueued: () => appendFileSync(join(job.directory, FILES.progress), '.'),
    onTestRunEnd(_files, errors): void {
      report(job, {
        runner: { name: 'vitest', version: vitest.version },
        files: fileResultsOfVitest(vitest.state.getFiles()),
        problems: errors.map((error) => textOfErrors([error]) ?? 'undefined'),
        isolated,
      });
    },
  };
}

function configsOf({ config, projects }: Vitest): Vitest['config'][] {
  return [config, ...projects.map((project) => project.config)];
}

/** `reuse` needs isolation, and is often faster than a run without. @returns Whether that was off. */
function isolateForReuse(vitest: Vitest): boolean {
  if (!CAN_REUSE.test(vitest.version)) return false;
  const shared = configsOf(vitest).filter(({ isolate, pool }) => !isolate && !pool.startsWith('vm'));
  for (const config of shared) config.isolate = true;
  return shared.length > 0;
}

function prepareProjects(vitest: Vitest, job: Job): void {
  for (const config of configsOf(vitest)) {
    config.snapshotOptions.updateSnapshot = 'none';
    config.bail = 0;
    useOwnModuleCache(config as unknown as Fields, job);
  }
  for (const project of job.probes ? vitest.projects : []) {
    addSetupFile(project as unknown as Project, createRequire(__filename).resolve('./vitest-compare-probe.mjs'));
    project.config.env = { ...project.config.env, NESTBOX_BUILDER_LOG: join(job.directory, FILES.builders) };
  }
}

/** Vitest sorts the spec files after it has sharded them, so each of these stays in its shard. */
function runOnly({ config }: Vitest, files: readonly string[]): void {
  config.passWithNoTests = true;
  const isWanted = ({ moduleId }: TestSpecification): boolean => files.includes(resolve(moduleId));
  const Sequencer = config.sequence.sequencer;
  config.sequence.sequencer = class extends Sequencer {
    constructor(vitest: Vitest) {
      super(vitest);
      wrap(this as TestSequencer, 'sort', async (sort, [specs]) => (await sort(specs)).filter(isWanted));
    }
  };
}
