/** A spec's own `process` is a copy under Jest. */
export const realProcess = process.getBuiltinModule('node:vm').runInThisContext('process') as NodeJS.Process & {
  _getActiveHandles(): object[];
  _getActiveRequests(): object[];
};

/** Fake timers leave Node's scheduler alone. */
export const { scheduler } = process.getBuiltinModule('node:timers/promises');

export function isPending(timer: NodeJS.Timeout): boolean {
  return (timer as { _destroyed?: boolean })._destroyed === false;
}

/** Gives a function that tells whether a socket, a server or a child process has been opened since now, and still is. */
export function watchHandles(): () => boolean {
  const before = new Set(realProcess._getActiveHandles());
  return () => realProcess._getActiveHandles().some((handle) => !before.has(handle) && !('_isStdio' in handle));
}

/** How long a socket that is closing gets to do so. */
export const CLOSING_MS = 100;

/** About how long Vitest takes to stop a worker. What the spec file does by then still counts, and nothing later. */
export const STOPPING_MS = 5;
