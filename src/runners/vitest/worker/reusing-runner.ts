// Vitest's `runner` under `reuse`. It makes one for each spec file, before any setup file runs.
import { getHeapStatistics } from 'node:v8';
import { parentPort } from 'node:worker_threads';
import { TestRunner as VitestRunner } from 'vitest';
import type { RunnerOptions } from '../../options';
import { limitHeapGrowth } from '../../../host/process/v8-flags';
import { IS_CLEAN } from '../adapter/pool';
import { afterRunOf } from '../adapter/test-runner';
import { isKnownWorker } from '../adapter/worker';
import { redirectRequire } from '../spec-file/redirect-require';
import { CleanWorker } from './clean-worker';

/** A linked copy of nestbox is run afresh for each spec file, but Vitest's class is not. */
const holder = VitestRunner as { nestboxWorker?: CleanWorker };
const send = parentPort ? parentPort.postMessage.bind(parentPort) : process.send!.bind(process);

/** A dependency that keeps what the spec files give it must not fill the heap. */
const MOST_HEAP = Math.min(2 ** 30, getHeapStatistics().heap_size_limit / 2);

export default class ReusingRunner extends VitestRunner {
  onBeforeCollect(): void {
    if (!isKnownWorker()) return;
    // The setup file would do this, and it would then count as a change that the spec file has made.
    if ((JSON.parse(process.env.NESTBOX_OPTIONS ?? '{}') as RunnerOptions).alias !== false) redirectRequire(false);
    holder.nestboxWorker ??= new CleanWorker(JSON.parse(process.env.NESTBOX_REUSE!) as string[]);
    holder.nestboxWorker.beforeFile();
    limitHeapGrowth();
  }

  override importFile(...args: Parameters<VitestRunner['importFile']>): unknown {
    if (args[1] === 'collect') holder.nestboxWorker?.afterSetup();
    return super.importFile(...args);
  }

  /** Once the file's suite has begun, all else that is to run after the file has been arranged. */
  override async onBeforeRunSuite(suite: Parameters<VitestRunner['onBeforeRunSuite']>[0]): Promise<void> {
    await super.onBeforeRunSuite(suite);
    if (!('filepath' in suite) || !holder.nestboxWorker) return;
    const hasLoaded = suite.result?.state !== 'fail';
    afterRunOf(
      this,
      async () => {
        const obstacle = hasLoaded ? await holder.nestboxWorker!.afterFile() : 'it failed to load';
        if (process.env.NESTBOX_DEBUG && obstacle)
          process.stderr.write(`nestbox: ${String(suite.filepath)} is the last in its worker: ${obstacle}.\n`);
        if (!obstacle && getHeapStatistics().used_heap_size < MOST_HEAP) send({ type: IS_CLEAN });
      },
      () => holder.nestboxWorker!.beforeCoverage(),
    );
  }
}
