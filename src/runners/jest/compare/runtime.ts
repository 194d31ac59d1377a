// Stands in Jest's `runtime` option. It makes the runtime that the config asks for, and watches the files that it loads.
import { appendFileSync } from 'node:fs';
import { watchRuntime } from '../adapter/runtime-class';
import { logBuilder } from '../../compare/builder-log';

export interface Probe {
  /** The runtime that the project would have had, unless that is Jest's own. */
  readonly runtime?: string;
  readonly log: string;
  readonly progress: string;
}

// A runtime finds Jest through the module that has required it.
export default watchRuntime(module.parent!, (config, specFile) => {
  const { runtime, log, progress } = config.nestboxProbe as Probe;
  appendFileSync(progress, '.');
  return { runtime, onLoad: (filename) => logBuilder(log, specFile, filename) };
});
