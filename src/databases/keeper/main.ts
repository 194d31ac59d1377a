// The keeper's process. It outlives a runner that is killed, for as long as it takes to drop the copies.
import { rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { messageOf } from '../../errors/names';
import { Refusal } from '../../errors/refusal';
import { ignore } from '../../host/ignore';
import { type Answer, type Requests, addressOf } from '../requests';
import { Project } from './project';
import { Run } from './run';

type Handlers = {
  [K in keyof Requests]: (
    ...args: Parameters<Requests[K]>
  ) => Promise<ReturnType<Requests[K]>> | ReturnType<Requests[K]>;
};

const folder = process.argv[2]!;
let run: Run | undefined;
let opening: Promise<unknown> | undefined;
let closing: ReturnType<Run['close']> | undefined;

async function close(): ReturnType<Run['close']> {
  // The step that drops all must come after any step that creates.
  await opening?.catch(ignore);
  return run?.close() ?? { breaches: [], notes: [] };
}

const handlers: Handlers = {
  open(plan) {
    run = new Run(new Project(plan, folder));
    const opened = run.open();
    opening = opened;
    return opened;
  },
  start({ worker, keepsModules }) {
    if (closing) throw new Refusal('The run has ended, and its copies are gone.', 'start it again.');
    return run!.start(worker, keepsModules);
  },
  reset: (worker) => run!.reset(worker),
  end: ({ path, failure }) => run!.end(path, failure),
  close: () => (closing ??= close()),
};

async function answer(line: string): Promise<Answer> {
  try {
    const [request, argument] = JSON.parse(line) as [keyof Requests, never];
    return { value: await handlers[request](argument) };
  } catch (error) {
    const fix = error instanceof Refusal ? error.fix : 'start the run again.';
    return { failure: { reason: run?.project.withoutPasswords(messageOf(error)) ?? messageOf(error), fix } };
  }
}

const server = createServer((socket) => {
  const lines = createInterface(socket).on('error', ignore);
  socket.on('error', ignore);
  lines.once('line', (line) => void answer(line).then((it) => socket.end(`${JSON.stringify(it)}\n`)));
});
server.listen(addressOf(folder), () => process.send!('listening'));

async function stop(): Promise<void> {
  closing ??= close();
  await closing.catch(ignore);
  rmSync(folder, { recursive: true, force: true });
  // From here on a signal may end it: each server's watchdog then stops that.
  for (const signal of SIGNALS) process.removeAllListeners(signal);
  await run?.linger().catch(ignore);
  process.exit();
}

const SIGNALS = ['SIGTERM', 'SIGINT', 'SIGHUP'];
// A second reason to stop must not end the process while the first is still dropping copies.
let stopping: Promise<void> | undefined;
for (const event of ['disconnect', ...SIGNALS]) {
  process.on(event, () => {
    stopping ??= stop();
  });
}
