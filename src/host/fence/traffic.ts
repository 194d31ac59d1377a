// Reads what goes to a server of databases, before it is sent. Under TLS that is still plain text here.
import { Socket } from 'node:net';
import { ignore } from '../ignore';
import { type Address, showAddress } from './address';
import { hasEnded, note } from './log';
import { readMongoDb } from './protocols/mongodb';
import { readMySql } from './protocols/mysql';
import { readPostgres } from './protocols/postgres';
import type { Reader } from './protocols/reader';
import { readRedis } from './protocols/redis';
import { EVERY_DATABASE, type Protocol } from './rules';
import type { State } from './state';
import { breach, closerOf, connectionError, serversAt } from './verdicts';

const READERS: Record<Protocol, (onTransaction: (session: string) => void) => Reader> = {
  postgres: readPostgres,
  mysql: readMySql,
  mongodb: readMongoDb,
  redis: readRedis,
};

interface Chunk {
  readonly chunk: Buffer | string;
  readonly encoding: BufferEncoding;
}

type Done = (error?: Error | null) => void;

/** @returns Whether the chunks are to be sent. It throws what the client is to be told. */
type Check = (chunks: readonly Chunk[]) => boolean;

const PASS: Check = () => true;

/** Closes a connection that a spec file has left, and does not tell its client, whose error would fail another file. */
export function silence(socket: Socket): void {
  socket.removeAllListeners().on('error', ignore).destroy();
  Object.assign(socket, { write: () => true, end: () => socket });
}

/** A client listens on its socket, and each function belongs to the sandbox whose code has made it. */
function isOfEndedFile(socket: Socket, { endedSandboxes }: State): boolean {
  const listeners = socket.eventNames().flatMap((event) => socket.listeners(event) as object[]);
  return listeners.some((listener) => {
    // An asynchronous function is one step further from `Function.prototype`.
    const prototype = Object.getPrototypeOf(listener) as object;
    return endedSandboxes.has(prototype) || endedSandboxes.has(Object.getPrototypeOf(prototype) as object);
  });
}

function readerCheck(state: State, target: Address, read: Reader): Check {
  return (chunks) => {
    const { rules } = state;
    if (!rules) return true;
    if (state.isFollower && hasEnded(rules.log)) return false;
    let names: string[];
    try {
      names = chunks.flatMap(({ chunk, encoding }) =>
        read(typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk),
      );
    } catch (error) {
      throw connectionError(target, (error as Error).message);
    }
    for (const name of names) {
      const server = closerOf(serversAt(rules, target), name);
      const subject = name === EVERY_DATABASE ? 'every database' : `the database ${JSON.stringify(name)}`;
      if (server) throw breach(rules, server.label, `${subject} at ${showAddress(target)}`);
    }
    return true;
  };
}

/** @returns What to call as a socket connects. */
export function guardTraffic(state: State): (socket: Socket, target: Address) => void {
  const targets = new WeakMap<Socket, { target: Address; wasFenced: boolean }>();
  const checks = new WeakMap<Socket, Check>();

  function checkFor(socket: Socket): Check {
    // TLS that starts on an open connection has a socket of its own.
    const below = (socket as { _parent?: Socket })._parent;
    const known = targets.get(socket) ?? (below ? targets.get(below) : undefined);
    if (known && isOfEndedFile(socket, state)) return () => false;
    const { rules } = state;
    const target = known?.target ?? { host: socket.remoteAddress ?? '-', port: socket.remotePort };
    const servers = rules ? serversAt(rules, target) : [];
    const [server] = servers;
    if (!rules || !server) return PASS;
    // Only MongoDB's clients name their database each time.
    if (!known?.wasFenced && server.protocol !== 'mongodb')
      throw breach(rules, server.label, `a connection to ${showAddress(target)} that was opened outside the spec file`);
    if (known?.wasFenced) {
      state.guarded.add(socket);
      socket.once('close', () => state.guarded.delete(socket));
    }
    const isPrivate = server.protocol === 'redis' && servers.every(({ closed }) => closed.length === 0);
    const onTransaction = (session: string): void => note((state.rules ?? rules).log, { type: 'transaction', session });
    return readerCheck(state, target, isPrivate ? () => [] : READERS[server.protocol](onTransaction));
  }

  function maySend(socket: Socket, chunks: readonly Chunk[], done: Done): boolean {
    try {
      const check = checks.get(socket) ?? checkFor(socket);
      checks.set(socket, check);
      if (check(chunks)) return true;
      silence(socket);
    } catch (error) {
      done(error as Error);
    }
    return false;
  }

  // These run for every write of the process, so they are plain functions and not proxies.
  const { _write: write, _writev: writeMany } = Socket.prototype as {
    _write: (this: Socket, chunk: Chunk['chunk'], encoding: BufferEncoding, done: Done) => void;
    _writev: (this: Socket, chunks: Chunk[], done: Done) => void;
  };
  Socket.prototype._write = function (chunk: Chunk['chunk'], encoding, done): void {
    if (maySend(this, [{ chunk, encoding }], done)) write.call(this, chunk, encoding, done);
  };
  Socket.prototype._writev = function (chunks: Chunk[], done): void {
    if (maySend(this, chunks, done)) writeMany.call(this, chunks, done);
  };

  return (socket, target) => {
    targets.set(socket, { target, wasFenced: state.rules !== undefined });
    checks.delete(socket);
  };
}
