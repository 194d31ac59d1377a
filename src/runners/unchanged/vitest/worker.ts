// Records the spec files of a Vitest worker. Node loads this first, so it sees all that the worker loads.
import Module, { createRequire, syncBuiltinESMExports } from 'node:module';
import { type Methods, beforeCall } from '../../../host/patching';
import {
  type Inlined,
  changeInlinedCode,
  hasUsualEnvironment,
  whenFileIsDone,
} from '../../vitest/adapter/unchanged-worker';
import { type Job, isInstalled, tracePath } from '../job';
import { withoutLastComments } from '../outline';
import { addProbes, serveProbes } from '../worker/probes';
import { OWN_ENVIRONMENT, Recorder } from '../worker/recorder';
import { watchFiles } from '../worker/watch-files';
import { watchOutside } from '../worker/watch-outside';
import { watchProcess } from '../worker/watch-process';

const given = process.env.NESTBOX_UNCHANGED;
// A thread or a program that a spec starts inherits the flag that loads this file.
delete process.env.NESTBOX_UNCHANGED;
if (given) record(JSON.parse(given) as Job);

function record(job: Job): void {
  const recorder = new Recorder(Boolean(process.env.NESTBOX_REUSE));
  let mainFile: string | undefined;
  serveProbes(globalThis);
  watchProcess(recorder, globalThis);
  watchFiles(recorder);
  watchOutside(recorder);
  syncBuiltinESMExports();
  beforeCall(Module as unknown as Methods, '_resolveFilename', ([name, parent]) =>
    recorder.note(() => recorder.request((parent as Module | null)?.filename ?? __filename, String(name))),
  );

  function withProbes({ id, environment, code, isSpecFile }: Inlined): string {
    // A thread has no arguments yet when it loads this file.
    mainFile ??= process.argv[1];
    if (isInstalled(job.root, id)) {
      recorder.dependency(id.replace(/\?.*/, ''));
      return code;
    }
    // V8's counts of a module add up only if it has the same length in each run, and Vitest's last comments vary.
    const steady = job.coverage === 'v8' ? withoutLastComments(code) : code;
    const probed = recorder.unseen(() => addProbes(job, id, environment, steady, isSpecFile));
    recorder.module(probed);
    return probed.code;
  }
  changeInlinedCode(withProbes, (from, name) => recorder.note(() => recorder.request(from, name)));
  whenFileIsDone((project, specFile) => {
    recorder.note(() => {
      if (!hasUsualEnvironment()) recorder.obstacle(OWN_ENVIRONMENT);
      // That file is an ES module, and Node has read it as it reads those of a spec.
      if (!recorder.hasLoaded(mainFile ?? '')) recorder.obstacle('Node did not show which files it loaded');
    });
    recorder.end(tracePath(job, project, specFile));
    recorder.start(job);
  });
  recorder.start(job);
  // NODE_OPTIONS has had these loaded before this file.
  recorder.note(() => Object.keys(createRequire(__filename).cache).forEach((path) => recorder.path('read', path)));
}
