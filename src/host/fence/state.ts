import type { Socket } from 'node:net';
import type { Rules } from './rules';

/** The fence of one thread. */
export interface State {
  /** Absent while the fence is down. */
  rules?: Rules;
  /** Whether the rules are those of the thread or program that has started this one. */
  isFollower?: boolean;
  /** `Function.prototype` of the sandbox in which the current spec file runs, if it has one. */
  sandbox?: object;
  readonly endedSandboxes: WeakSet<object>;
  /** The open connections to servers of databases. */
  readonly guarded: Set<Socket>;
}
