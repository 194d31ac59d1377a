// To check the records after an edit, the main process has ts-jest make its program of the whole project, which takes
// seconds. So that no worker makes it again, the main process compiles for them. A worker has to wait for the answer
// without returning, so they talk through files.
import { attempt } from '../../../host/attempt';
import { withRealFiles } from '../../../host/with-real-files';
import type { DeferredProgram, StandIn } from '../../jest/adapter/ts-jest';
import { namesIn } from '../disk';
import { digest } from '../job';
import { load, remove, save } from '../store';

// Taken now, before a spec can put spies in their place.
const { randomUUID } = process.getBuiltinModule('node:crypto');
const kill = process.kill.bind(process);
const now = performance.now.bind(performance);

const POLL_MS = 4;

interface Offer {
  readonly pid: number;
  /** How long the program took to make, in milliseconds. */
  readonly took: number;
}

/** How long this worker has waited for answers. */
let waited = 0;

const folderOf = (traces: string, { project }: DeferredProgram): string => `${traces}/program-${digest(project)}`;

/** Answers until the run's `traces` are removed. */
export function lend(traces: string, program: DeferredProgram): void {
  const folder = folderOf(traces, program);
  const offer = `${folder}/offer`;
  if (program.took === undefined || load(offer)) return;
  save(offer, { pid: process.pid, took: program.took } satisfies Offer);
  const timer = setInterval(() => {
    const names = namesIn(folder);
    if (!names.includes('offer')) {
      clearInterval(timer);
      return remove(offer);
    }
    for (const name of names.filter((it) => it.endsWith('-request'))) {
      const path = `${folder}/${name}`;
      const request = load<string>(path);
      remove(path);
      const answer = request && attempt(() => program.compile(request));
      if (!answer || !save(`${path}-answer`, answer)) remove(offer);
    }
  }, POLL_MS).unref();
}

/** Call as a spec file starts. Once waiting has cost as much as a program of its own would, a worker makes one. */
export function borrow(traces: string, program: DeferredProgram): StandIn | undefined {
  const folder = folderOf(traces, program);
  const offer = load<Offer>(`${folder}/offer`);
  if (!offer || waited > offer.took) return undefined;
  return (request) => withRealFiles(() => ask(folder, offer, request));
}

function ask(folder: string, { pid }: Offer, request: string): string | undefined {
  const path = `${folder}/${randomUUID()}-request`;
  const isOffered = (): unknown => load(`${folder}/offer`) && attempt(() => kill(pid, 0));
  const start = now();
  let answer: string | undefined;
  if (!save(path, request)) return undefined;
  while (answer === undefined && isOffered()) {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, POLL_MS);
    answer = load<string>(`${path}-answer`);
  }
  remove(`${path}-answer`);
  waited += now() - start;
  return answer;
}
