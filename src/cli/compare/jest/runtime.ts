// Stands in Jest's `runtime` option. It makes the runtime that the config asks for, and watches the files that it loads.
import { appendFileSync } from 'node:fs';
import type { AnyFunction } from '../../../metadata/predicates';
import { wrap } from '../../../runners/patching';
import { logBuilder } from '../run/builder-log';

export interface Probe {
  /** The runtime that the project would have had, unless that is Jest's own. */
  readonly runtime?: string;
  readonly log: string;
  readonly progress: string;
}

type Transformer = Record<'transform' | 'transformAsync', AnyFunction>;
type Arguments = [{ nestboxProbe: Probe }, unknown, unknown, Transformer, unknown, unknown, testPath: string];
type RuntimeClass = new (...args: Arguments) => object;

/** Jest calls this with `new`, and gets the object that it returns. */
export default function ProbedRuntime(...args: Arguments): object {
  const [{ nestboxProbe: probe }, , , transformer, , , testPath] = args;
  appendFileSync(probe.progress, '.');
  // Jest passes each file that a spec loads through these, also one that needs no transform.
  for (const method of ['transform', 'transformAsync'] as const) {
    wrap(
      transformer,
      method,
      (transform, given) => (logBuilder(probe.log, testPath, String(given[0])), transform(...given)),
    );
  }
  // A runtime finds Jest through the module that has required it.
  const loaded = module.parent!.require(probe.runtime ?? 'jest-runtime') as RuntimeClass & { default?: RuntimeClass };
  return new (loaded.default ?? loaded)(...args);
}
