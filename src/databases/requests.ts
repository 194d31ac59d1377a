// The keeper is a process that holds all of nestbox's connections to servers, so that no driver is loaded, and no socket
// stays open, where a spec could see it. This file is how the runner and its workers talk to it.
import { NestboxError } from '../errors/errors';
import { connectPlainly } from '../host/fence/own-connection';
import type { Rules } from '../host/fence/rules';
import type { Isolation } from './options';

/** What a keeper is started with, besides the variables of its environment. */
export interface Plan extends Isolation {
  /** Where `prepare` runs. */
  readonly directory: string;
  /** Where drivers are looked for. */
  readonly roots: readonly string[];
  readonly hasGlobalSetup: boolean;
  /** Whether to keep the copies of a spec file that fails. */
  readonly keepsFailed: boolean;
}

/** What code is run with. */
export interface Surroundings {
  readonly variables: Record<string, string>;
  readonly rules: Rules;
}

export interface Requests {
  /** Runs each `prepare`. @returns The surroundings for what runs before a spec file has its copies. */
  open(plan: Plan): Surroundings;
  /** Readies a worker's copies for a spec file. */
  start(file: { worker: string; keepsModules: boolean }): Surroundings;
  reset(worker: string): void;
  /** Takes the outcome of a spec file. @returns Its attempts on closed databases. */
  end(file: { path: string; failure?: string }): string[];
  /** Drops the copies. @returns The attempts that `end` has not given, and what to tell the user. */
  close(nothing: null): { breaches: string[]; notes: string[] };
}

export interface Answer {
  readonly value?: unknown;
  readonly failure?: { readonly reason: string; readonly fix: string };
}

/** @param keeper The keeper's own folder, which only this user can open. */
export function addressOf(keeper: string): string {
  return process.platform === 'win32' ? `\\\\?\\pipe\\${keeper}` : `${keeper}/socket`;
}

/** Needs no time limit, since the keeper has one for all that it does. */
export async function ask<K extends keyof Requests>(
  keeper: string,
  request: K,
  argument: Parameters<Requests[K]>[0],
): Promise<ReturnType<Requests[K]>> {
  let text = '';
  let lost = 'it gave no answer';
  await new Promise((closed) => {
    const socket = connectPlainly(addressOf(keeper)).setEncoding('utf8');
    socket.on('data', (chunk: string) => (text += chunk));
    socket.on('error', (error) => (lost = error.message));
    socket.on('close', closed);
    socket.write(`${JSON.stringify([request, argument])}\n`);
  });
  const reason = `The process that keeps the copies of the databases has ended: ${lost}.`;
  const gone: Answer = { failure: { reason, fix: 'start the run again.' } };
  const { value, failure } = text.endsWith('\n') ? (JSON.parse(text) as Answer) : gone;
  if (failure) throw new NestboxError('DATABASE_FAILED', failure.reason, { fix: failure.fix });
  return value as ReturnType<Requests[K]>;
}
