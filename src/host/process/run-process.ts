import { type SpawnOptions, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';

interface ProcessOptions {
  readonly env: NodeJS.ProcessEnv;
  /** The file that takes all that it prints. */
  readonly output: string;
  readonly signal: AbortSignal;
  /** Asked now and then. If so, the program is interrupted. */
  readonly isHopeless: () => boolean;
}

/** How long an interrupted runner has to end by itself. */
const GRACE_MS = 1500;
const ASKING_MS = 500;
const IS_WINDOWS = process.platform === 'win32';

/** Runs a program, and gives its exit code or the signal that ended it. No child of it stays behind. */
export async function runProcess(
  command: readonly string[],
  { env, output, signal, isHopeless }: ProcessOptions,
): Promise<number | string> {
  signal.throwIfAborted();
  const descriptor = openSync(output, 'w');
  const options: SpawnOptions = { env, stdio: ['ignore', descriptor, descriptor] };
  // On Windows, only a shell can start npm. Elsewhere it gets a process group of its own, which can be ended as a whole.
  const child = IS_WINDOWS
    ? spawn(commandLine(command), { ...options, shell: true })
    : spawn(command[0]!, command.slice(1), { ...options, detached: true });
  closeSync(descriptor);
  let groups = child.pid === undefined ? [] : [child.pid];
  const endAll = (name: NodeJS.Signals): void => {
    for (const group of groups) {
      try {
        if (!IS_WINDOWS) process.kill(-group, name);
        else if (child.exitCode === null) spawnSync('taskkill', ['/pid', String(group), '/t', '/f']);
      } catch {
        // None of its processes is left.
      }
    }
  };
  let timer: NodeJS.Timeout | undefined;
  const interrupt = (): void => {
    if (!IS_WINDOWS) groups = groups.flatMap(groupsUnder);
    endAll('SIGINT');
    timer ??= setTimeout(() => endAll('SIGKILL'), GRACE_MS);
  };
  signal.addEventListener('abort', interrupt);
  const asking = setInterval(() => {
    if (isHopeless()) interrupt();
  }, ASKING_MS);
  try {
    const [code, endedBy] = (await once(child, 'exit')) as [number | null, string];
    signal.throwIfAborted();
    return code ?? endedBy;
  } finally {
    clearInterval(asking);
    signal.removeEventListener('abort', interrupt);
    clearTimeout(timer);
    endAll('SIGKILL');
  }
}

/** The process group that `leader` leads, and those that its descendants have started, as a detached server does. */
function groupsUnder(leader: number): number[] {
  const table = spawnSync('ps', ['-A', '-o', 'pid=', '-o', 'ppid='], { encoding: 'utf8' }).stdout ?? '';
  const family = new Set([leader]);
  const rows = [...table.matchAll(/(\d+) +(\d+)/g)].map((row) => row.slice(1).map(Number));
  for (const member of family) for (const [pid, parent] of rows) if (parent === member) family.add(pid!);
  // A group has the id of its leader, so the id of any other process names no group.
  return [...family];
}

/** A program and its arguments, as one would type it. */
export function commandLine(command: readonly string[]): string {
  return command.map((word) => (/^[\w@%+=:,./\\-]+$/.test(word) ? word : `"${word.replaceAll('"', '\\"')}"`)).join(' ');
}
