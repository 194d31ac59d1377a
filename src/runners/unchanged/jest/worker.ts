// Records a spec file under Jest. The runtime loads this outside the sandbox.
import { createRequire, syncBuiltinESMExports } from 'node:module';
import { type Methods, beforeCall, wrap } from '../../../host/patching';
import { isPromise } from '../../../host/predicates';
import { aroundSourceReads, hasUsualEnvironment, howOf, watchRequests } from '../../jest/adapter/unchanged';
import type { Transformed } from '../../jest/adapter/runtime';
import type { Sandbox } from '../../jest/adapter/runtime-class';
import { type Job, isInstalled, tracePath } from '../job';
import { type Probed, addProbes, serveProbes } from '../worker/probes';
import { Recorder } from '../worker/recorder';
import { watchFiles } from '../worker/watch-files';
import { watchOutside } from '../worker/watch-outside';
import { watchProcess } from '../worker/watch-process';

const recorder = new Recorder(false);
watchFiles(recorder);
watchOutside(recorder);
syncBuiltinESMExports();

/** The runtime keeps a file's result for later spec files, which then get it without asking the transformer. */
const probedBy = new WeakMap<Transformed, Probed>();
const resolvers = new WeakSet<object>();

export function record(sandbox: Sandbox, text: string): void {
  const { config, environment, internals, resolver, specFile } = sandbox;
  const job = JSON.parse(text) as Job;
  const global = environment.global as unknown as typeof globalThis;
  serveProbes(global);
  watchProcess(recorder, global);
  watchTransforms(sandbox, job);
  aroundSourceReads(sandbox.runtime, (read) => recorder.unseen(read));
  if (!resolvers.has(resolver.ofProject)) watchRequests(resolver.ofProject, noteRequest);
  resolvers.add(resolver.ofProject);

  beforeCall(internals.transforms, 'set', ([filename, transformed]) => {
    const probed = probedBy.get(transformed);
    if (probed) recorder.module(probed);
    else if (isInstalled(job.root, filename)) recorder.dependency(filename);
    else recorder.obstacle('nestbox could not follow it');
  });
  beforeCall(environment as unknown as Methods, 'teardown', () => {
    // These ran outside the sandbox, such as a resolver or a transform of the project's own.
    const outside = Object.keys(createRequire(__filename).cache).filter((path) => !isInstalled(job.root, path));
    recorder.note(() => outside.forEach((path) => recorder.path('read', path)));
    recorder.end(tracePath(job, String(config.id), specFile));
  });
  recorder.start(job);
  // It has run before anything could be watched.
  if (!hasUsualEnvironment(environment)) recorder.obstacle('it had a test environment of its own');
}

function noteRequest(from: string, name: string): void {
  recorder.note(() => recorder.request(from, name));
}

function watchTransforms({ transformer, specFile }: Sandbox, job: Job): void {
  function withProbes(result: Transformed, filename: string, options: unknown): Transformed {
    if (isInstalled(job.root, filename)) return result;
    const probed = recorder.unseen(() => addProbes(job, filename, howOf(options), result.code, filename === specFile));
    const changed = { ...result, code: probed.code };
    probedBy.set(changed, probed);
    return changed;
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
