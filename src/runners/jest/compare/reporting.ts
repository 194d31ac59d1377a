// Under `nestbox compare`, in Jest's main process: has the run change nothing, and report what it found.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Fields } from '../../../host/predicates';
import { FILES, type Job, beginReport, coverageDirectoryOf, endUnconfigured, openJob } from '../../compare/job';
import { amendProjects, changeConfigs } from '../adapter/core';
import { chooseSpecFiles } from '../adapter/runner-class';
import type { Probe } from './runtime';

const PROCESSOR = 'jest-compare-results.js';
/** The CommonJS and the ES module build share it. */
const IS_REPORTING = Symbol.for('nestbox.jest.compare');

/** Does nothing unless `compare` has started this Jest. Call it after all else that amends a project's config. */
export function reportToCompare(): void {
  const job = openJob();
  if (!job || IS_REPORTING in process) return;
  Object.assign(process, { [IS_REPORTING]: true });
  const beside = createRequire(__filename).resolve;
  changeConfigs({
    global: () => ({ ...globalChanges(job), testResultsProcessor: beside(`./${PROCESSOR}`) }),
    project: () => ({ cacheDirectory: job.cache }),
  });
  endUnlessReporting(job);
  amendProjects((config) => {
    const [log, progress] = [join(job.directory, FILES.builders), join(job.directory, FILES.progress)];
    const nestboxProbe: Probe = { runtime: config.runtime, log, progress };
    return { ...config, nestboxProbe, runtime: beside('./jest-compare-runtime.js') };
  });
  chooseSpecFiles((files) => {
    beginReport(job);
    return files.filter(({ path }) => job.files?.includes(path) ?? true);
  });
}

/** The config of the run is out of reach without nestbox, and also if only the config of a project has nestbox. */
export function endUnlessReporting(job: Job): void {
  amendProjects((config, { testResultsProcessor, listTests }) => {
    // Nx looks for spec files also while it makes its graph.
    const onlyLooks = listTests || (globalThis as Fields).NX_GRAPH_CREATION;
    if (!onlyLooks && !String(testResultsProcessor).endsWith(PROCESSOR)) endUnconfigured(job, 'jest');
    return config;
  });
}

function globalChanges(job: Job): Fields {
  const hasSeed = process.argv.some((it) => it.startsWith('--seed'));
  return {
    bail: 0,
    watch: false,
    watchAll: false,
    notify: false,
    updateSnapshot: 'none',
    json: false,
    outputFile: undefined,
    reporters: [['default', {}]],
    coverageDirectory: coverageDirectoryOf(job),
    coverageReporters: ['json'],
    ...(!hasSeed && { seed: job.seed }),
    // A few files cannot meet a threshold, and the command might stop at that.
    ...(job.files && { coverageThreshold: undefined }),
  };
}
