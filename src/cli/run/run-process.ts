import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';

export interface ProcessOptions {
  readonly cwd: string;
  readonly env: NodeJS.ProcessEnv;
  /** The file that takes all that it prints. */
  readonly output: string;
  readonly signal: AbortSignal;
}

/** How long an interrupted runner has to end by itself. */
const GRACE_MS = 1500;
const IS_WINDOWS = process.platform === 'win32';

/** Runs a program without a shell, and gives its exit code or the signal that ended it. No child of it stays behind. */
export async function runProcess(
  [program, ...args]: readonly string[],
  { cwd, env, output, signal }: ProcessOptions,
): Promise<number | string> {
  signal.throwIfAborted();
  const descriptor = openSync(output, 'w');
  // In a process group of its own, which can be ended as a whole.
  const child = spawn(program!, args, { cwd, env, detached: !IS_WINDOWS, stdio: ['ignore', descriptor, descriptor] });
  closeSync(descriptor);
  const endAll = (name: NodeJS.Signals): void => {
    if (child.pid === undefined) return;
    try {
      if (!IS_WINDOWS) process.kill(-child.pid, name);
      else if (child.exitCode === null) spawnSync('taskkill', ['/pid', String(child.pid), '/t', '/f']);
    } catch {
      // None is left.
    }
  };
  let timer: NodeJS.Timeout | undefined;
  const interrupt = (): void => {
    endAll('SIGINT');
    timer = setTimeout(() => endAll('SIGKILL'), GRACE_MS);
  };
  signal.addEventListener('abort', interrupt);
  try {
    const [code, endedBy] = (await once(child, 'exit')) as [number | null, string];
    signal.throwIfAborted();
    return code ?? endedBy;
  } finally {
    signal.removeEventListener('abort', interrupt);
    clearTimeout(timer);
    endAll('SIGKILL');
  }
}
