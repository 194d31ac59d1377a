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

/** About how long Vitest takes to stop a worker. What the spec file does by then still counts, and nothing later. */
export const STOPPING_MS = 5;
