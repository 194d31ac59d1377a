// The keeper is a process that holds all of nestbox's connections to servers, so that no driver is loaded, and no socket
// stays open, where a spec could see it. This file is how the runner and its workers talk to it.
import { NestboxError } from '../errors/errors';
import type { DatabaseOptions } from './options';

/** What a keeper is started with. */
export interface Plan {
  /** `value` is what the variable holds outside the specs. */
  readonly variables: readonly (DatabaseOptions & { readonly variable: string; readonly value?: string })[];
  /** Where `prepare` runs. */
  readonly directory: string;
  /** Where drivers are looked for. */
  readonly roots: readonly string[];
}

export interface Requests {
  /** Runs each `prepare`. */
  open(plan: Plan): void;
  /** Readies a worker's copies for a spec file. @returns The value of each variable. */
  start(file: { worker: string; keepsModules: boolean }): Record<string, string>;
  reset(worker: string): void;
  /** Frees the copies for the workers of another run. @returns The variables whose copies nothing has connected to. */
  finish(nothing: null): string[];
  /** Drops the copies, but without `force` none that is still in use. @returns Whether all are gone. */
  close(options: { force: boolean }): boolean;
}

export interface Answer {
  readonly value?: unknown;
  readonly failure?: string;
}

// Taken now, before a spec can put a spy in its place.
const { connect } = process.getBuiltinModule('node:net');

/** @param keeper The keeper's own folder, which only this user can open. */
export function addressOf(keeper: string): string {
  return process.platform === 'win32' ? `\\\\?\\pipe\\${keeper}` : `${keeper}/socket`;
}

/** The file whose presence says that a spec has created an application. */
export function applicationMarkOf(keeper: string): string {
  return `${keeper}/application`;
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
    const socket = connect(addressOf(keeper)).setEncoding('utf8');
    socket.on('data', (chunk: string) => (text += chunk));
    socket.on('error', (error) => (lost = error.message));
    socket.on('close', closed);
    socket.write(`${JSON.stringify([request, argument])}\n`);
  });
  const gone = `The process that keeps the copies of the databases has ended: ${lost}.\nFix: start the run again.`;
  const { value, failure } = text.endsWith('\n') ? (JSON.parse(text) as Answer) : ({ failure: gone } as Answer);
  if (failure !== undefined) throw new NestboxError('DATABASE_FAILED', failure);
  return value as ReturnType<Requests[K]>;
}
