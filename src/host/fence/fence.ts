// The fence: behind it, code connects only to what its rules list and to its own servers, and uses only its own copies.
// It must be loaded outside any sandbox, since it outlives spec files.
import { syncBuiltinESMExports } from 'node:module';
import { Socket } from 'node:net';
import { guardConnections } from './connections';
import { breachesIn, eventsIn, note, tell } from './log';
import { fenceOffspring, inheritedRules } from './offspring';
import './own-connection';
import type { Rules } from './rules';
import { guardSqlite } from './sqlite';
import type { State } from './state';
import { guardTraffic, silence } from './traffic';

/** Where each copy of this file finds the thread's one fence. */
const STATE = Symbol.for('nestbox.fence');
const holder = Socket as { [STATE]?: State };

/** Puts the fence in place for good, and leaves it down. */
export function installFence(): State {
  if (holder[STATE]) return holder[STATE];
  const state: State = { endedSandboxes: new WeakSet(), guarded: new Set() };
  Object.defineProperty(holder, STATE, { value: state });
  guardConnections(state, guardTraffic(state));
  fenceOffspring(state);
  guardSqlite(state);
  syncBuiltinESMExports();
  return state;
}

/** @param sandbox `Function.prototype` as the spec file sees it. */
export function raiseFence(rules: Rules, sandbox?: object): void {
  Object.assign(installFence(), {
    rules,
    isFollower: false,
    sandbox: sandbox === Function.prototype ? undefined : sandbox,
  });
}

/** Raises the fence that this thread or program was started behind. */
export function followFence(): void {
  const rules = inheritedRules();
  if (rules) Object.assign(installFence(), { rules, isFollower: true });
}

/** Cuts what the last spec file has left running off from every server of databases, now and later. */
export function endSpecFile(): void {
  const state = holder[STATE];
  if (!state) return;
  if (state.sandbox) state.endedSandboxes.add(state.sandbox);
  state.sandbox = undefined;
  for (const socket of state.guarded) silence(socket);
  state.guarded.clear();
}

export function rulesOfFence(): Rules | undefined {
  return holder[STATE]?.rules;
}

export function lowerFence(): void {
  endSpecFile();
  if (holder[STATE]) holder[STATE].rules = undefined;
}

export function nameSpecFile(path: string): void {
  const { rules } = installFence();
  if (rules) note(rules.log, { type: 'file', path });
}

export function breachesOfSpecFile(): string[] {
  const { rules } = installFence();
  return rules ? tell(breachesIn(eventsIn(rules.log))) : [];
}
