// What has happened behind one fence, in any of its threads and programs.
import * as fs from 'node:fs';
import { attempt } from '../attempt';
import { withRealFiles } from '../with-real-files';
import type { Address } from './address';

/** An attempt on a database that is closed. */
interface Breach {
  readonly type: 'breach';
  readonly reason: string;
  readonly fix: string;
}

export type FenceEvent =
  /** A connection to a server that is not listed. */
  | { readonly type: 'refusal'; readonly address: string; readonly message: string }
  | Breach
  | { readonly type: 'listening'; readonly address: Address; readonly pid: number }
  /** A session of MongoDB has begun a transaction, which would outlast its connection. */
  | { readonly type: 'transaction'; readonly session: string }
  /** Names the spec file whose log this is. */
  | { readonly type: 'file'; readonly path: string }
  | { readonly type: 'program' };

// Taken now, before a spec can put a spy in their place.
const { closeSync, existsSync, openSync, readFileSync, writeSync } = fs;

function append(path: string, text: string): void {
  const file = openSync(path, 'a');
  try {
    writeSync(file, text);
  } finally {
    closeSync(file);
  }
}

let latest = { log: '', lines: new Set<string>() };

/** A client that retries is noted once. After the run the log's folder is gone, and nothing is noted. */
export function note(log: string, event: FenceEvent): void {
  const line = `${JSON.stringify(event)}\n`;
  if (latest.log !== log) latest = { log, lines: new Set() };
  if (latest.lines.has(line) && event.type !== 'breach') return;
  latest.lines.add(line);
  attempt(() => withRealFiles(() => append(log, line)));
}

export function eventsIn(log: string): FenceEvent[] {
  const text = attempt(() => withRealFiles(() => readFileSync(log, 'utf8'))) ?? '';
  const wholeLines = text.split('\n').slice(0, -1);
  return wholeLines.map((line) => JSON.parse(line) as FenceEvent);
}

export function breachesIn(events: readonly FenceEvent[]): Breach[] {
  return events.filter((it) => it.type === 'breach');
}

export function tell(breaches: readonly Breach[]): string[] {
  return [...new Set(breaches.map(({ reason, fix }) => `${reason}\nFix: ${fix}`))];
}

export function refusalsIn(events: readonly FenceEvent[]): string[] {
  return [...new Set(events.filter((it) => it.type === 'refusal').map((it) => it.message))];
}

/** Tells the threads and programs that have this log that their copies have gone to another spec file. */
export function endLog(log: string): void {
  append(`${log}.ended`, '');
}

export function hasEnded(log: string): boolean {
  return existsSync(`${log}.ended`);
}
