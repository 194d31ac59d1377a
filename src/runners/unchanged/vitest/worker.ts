// Records the spec files of a Vitest worker. Node loads this first, so it sees all that the worker loads.
import Module, { syncBuiltinESMExports } from 'node:module';
import { type Methods, beforeCall } from '../../../host/patching';
import { importedIds } from '../../vitest/adapter/globals';
import { VITEST_WORKER } from '../../vitest/adapter/releases';
import { changeInlinedCode, whenFileIsDone } from '../../vitest/adapter/unchanged-worker';
import { type Job, isInstalled, tracePath } from '../job';
import { addProbes, serveProbes } from '../worker/probes';
import { Recorder } from '../worker/recorder';
import { watchFiles } from '../worker/watch-files';
import { watchOutside } from '../worker/watch-outside';
import { watchProcess } from '../worker/watch-process';

// A thread or a program that a spec starts inherits the flag that loads this file.
if (process.env.NESTBOX_UNCHANGED && VITEST_WORKER.test(process.argv[1] ?? ''))
  record(JSON.parse(process.env.NESTBOX_UNCHANGED) as Job);

function record(job: Job): void {
  const recorder = new Recorder(Boolean(process.env.NESTBOX_REUSE));
  const mainFile = process.argv[1]!;
  serveProbes(globalThis);
  watchProcess(recorder, globalThis);
  watchFiles(recorder);
  watchOutside(recorder);
  syncBuiltinESMExports();
  beforeCall(Module as unknown as Methods, '_resolveFilename', ([name, parent]) =>
    recorder.note(() => recorder.request((parent as Module | null)?.filename ?? mainFile, String(name))),
  );

  changeInlinedCode(({ id, environment, code, isSpecFile }) => {
    if (isInstalled(job.root, id)) {
      recorder.dependency(id.replace(/\?.*/, ''));
      return code;
    }
    const probed = recorder.unseen(() => addProbes(job, id, environment, code, isSpecFile));
    recorder.module(probed);
    return probed.code;
  });
  whenFileIsDone((project, specFile) => {
    recorder.note(() => {
      // Those that were mocked were never run.
      for (const id of importedIds()) recorder.request(specFile, id.replace(/^mock:/, ''));
      // That file is an ES module, and Node has read it as it reads those of a spec.
      if (!recorder.hasLoaded(mainFile)) recorder.obstacle('Node did not show which files it loaded');
    });
    recorder.end(tracePath(job, project, specFile));
    recorder.start(job);
  });
  recorder.start(job);
}
