// nestbox's own connections go past the fence, and past a library such as nock that a spec file has left in place.
import type * as Net from 'node:net';

// Taken now, before a spec can put a mock in its place.
const { Socket } = process.getBuiltinModule('node:net');

/** The first copy of this file in a thread, which loads before the fence and any spec, leaves Node's method there. */
const PLAIN = Symbol.for('nestbox.connect');
const holder = Socket as { [PLAIN]?: (this: Net.Socket, options: { path: string }) => Net.Socket };
holder[PLAIN] ??= Reflect.get(Socket.prototype, 'connect') as (typeof holder)[typeof PLAIN];

export function connectPlainly(path: string): Net.Socket {
  return holder[PLAIN]!.call(new Socket(), { path });
}
