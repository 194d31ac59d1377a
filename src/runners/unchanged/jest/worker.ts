// Records a spec file under Jest. The runtime loads this outside the sandbox.
import { createRequire, syncBuiltinESMExports } from 'node:module';
import { getOrMake } from '../../../host/get-or-make';
import { type Methods, beforeCall, wrap } from '../../../host/patching';
import { isPromise } from '../../../host/predicates';
import { aroundSourceReads, hasUsualEnvironment, howOf, watchRequests } from '../../jest/adapter/unchanged';
import type { Transformed } from '../../jest/adapter/runtime';
import type { Sandbox } from '../../jest/adapter/runtime-class';
import { type Job, isInstalled, tracePath } from '../job';
import { type Probed, addProbes, serveProbes } from '../worker/probes';
import { OWN_ENVIRONMENT, Recorder } from '../worker/recorder';
import { watchFiles } from '../worker/watch-files';
import { watchOutside } from '../worker/watch-outside';
import { watchProcess } from '../worker/watch-process';

export { borrow } from './lending';

const recorder = new Recorder(false);
watchFiles(recorder);
watchOutside(recorder);
syncBuiltinESMExports();

/** The runtime keeps a file's result for later spec files, which then get it without asking the transformer. */
const probedByFile = new Map<string, Set<Probed>>();
const resolvers = new WeakSet<object>();
const { cache } = createRequire(__filename);
/** The project's files that a spec has had Node load, past Jest. Node loads each only once. */
const loadedPastJest = new Set<string>();

export function record(sandbox: Sandbox, job: Job): void {
  const { config, environment, internals, resolver, specFile } = sandbox;
  const global = environment.global as unknown as typeof globalThis;
  serveProbes(global);
  watchTransforms(sandbox, job);
  aroundSourceReads(sandbox.runtime, (read) => recorder.unseen(read));
  if (!resolvers.has(resolver.ofProject)) watchRequests(resolver.ofProject, noteRequest);
  resolvers.add(resolver.ofProject);

  beforeCall(internals.transforms, 'set', ([filename, transformed]) => {
    const probed = [...(probedByFile.get(filename) ?? [])].findLast(({ code }) => code === transformed.code);
    if (probed) recorder.module(probed);
    else if (isInstalled(job.root, filename)) recorder.dependency(filename);
    else recorder.obstacle(`nestbox did not see ${filename} compiled`);
  });
  // Jest's own modules in the sandbox, such as `expect`, pass no transform.
  beforeCall(sandbox.runtime as Methods, 'teardown', () => {
    for (const path of internals.internalRegistry.keys()) recorder.note(() => recorder.path('read', path));
  });
  const loadedBefore = new Set(Object.keys(cache));
  beforeCall(environment as unknown as Methods, 'teardown', () => {
    for (const path of Object.keys(cache)) {
      if (isInstalled(job.root, path)) recorder.dependency(path);
      else if (!loadedBefore.has(path)) loadedPastJest.add(path);
    }
    recorder.note(() => loadedPastJest.forEach((path) => recorder.path('read', path)));
    recorder.end(tracePath(job, String(config.id), specFile));
  });
  recorder.start(job);
  // Any other has run code before anything could be watched.
  if (hasUsualEnvironment(environment)) watchProcess(recorder, global);
  else recorder.obstacle(OWN_ENVIRONMENT);
}

function noteRequest(from: string, name: string): void {
  recorder.note(() => recorder.request(from, name));
}

function watchTransforms({ transformer, specFile }: Sandbox, job: Job): void {
  function withProbes(result: Transformed, filename: string, options: unknown): Transformed {
    if (isInstalled(job.root, filename)) return result;
    const probed = recorder.unseen(() => addProbes(job, filename, howOf(options), result.code, filename === specFile));
    getOrMake(probedByFile, filename, () => new Set()).add(probed);
    return { ...result, code: probed.code };
  }
  // What a transform reads is no input: the main process asks the transform again.
  for (const method of ['transform', 'transformAsync']) {
    wrap(transformer, method, (transform, args) => {
      const result = recorder.unseen(() => transform(...args));
      const finish = (it: unknown): Transformed => withProbes(it as Transformed, String(args[0]), args[1]);
      return isPromise(result) ? result.then(finish) : finish(result);
    });
  }
  wrap(transformer, 'transformJson', (transform, args) => {
    const path = String(args[0]);
    recorder.note(() => {
      recorder.path('read', path);
      recorder.request(specFile, path);
    });
    return recorder.unseen(() => transform(...args));
  });
}
