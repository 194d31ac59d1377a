import type { Engine } from '../../container/engine';
import { ignore } from '../../host/ignore';
import { invalidArgument } from '../../errors/argument-checks';
import { type AnyFunction, type Fields, hasFields } from '../../host/predicates';
import { type Call, type Reply, replyOf, throughJson } from '../call';
import { copyOf } from '../request';
import type { Runtime } from '../runtime';
import { collect } from '../streams';

/** `@SubscribeMessage`. A client gets each value that is not nullish, and what a filter sends it. */
export async function invokeGateway(_engine: Engine, runtime: Runtime, call: Call, input: Fields): Promise<Reply> {
  const { data, client = defaultClient() } = input;
  if (!hasFields(client)) throw invalidArgument('invoke()', 'an object as `client`', client);
  const handle = await runtime.nestHandler('ws', call);
  const values: unknown[] = [];
  let restore: (() => void) | undefined;
  call.onError = (): unknown => (restore ??= overhear(client, values));
  try {
    await collect(() => handle(client, copyOf(data)), values);
  } finally {
    restore?.();
  }
  const messages = values.filter((value) => value != null).map(throughJson);
  return { ...replyOf(call, messages.at(-1)), messages };
}

/** Has the fields of a Socket.IO socket that guards and handlers commonly use. */
function defaultClient(): Fields {
  const handshake = { headers: {}, query: {}, auth: {} };
  return {
    id: 'client',
    data: {},
    handshake,
    emit: ignore,
    send: ignore,
    join: ignore,
    leave: ignore,
    disconnect: ignore,
  };
}

/** A filter answers through the client, so from the first error on its `emit` and `send` are listened to. */
function overhear(client: Fields, heard: unknown[]): () => void {
  const names = typeof client.send === 'function' ? ['send', ...(client.emit ? ['emit'] : [])] : ['emit'];
  const before = names.map((name) => Object.getOwnPropertyDescriptor(client, name));
  for (const name of names) {
    const original = client[name] as AnyFunction | undefined;
    const value = (...args: unknown[]): unknown => {
      heard.push(name === 'emit' ? args[1] : parsed(args[0]));
      return original?.apply(client, args);
    };
    Reflect.defineProperty(client, name, { value, configurable: true, writable: true });
  }
  return () => {
    for (const [index, name] of names.entries()) {
      if (before[index]) Reflect.defineProperty(client, name, before[index]);
      else Reflect.deleteProperty(client, name);
    }
  };
}

function parsed(message: unknown): unknown {
  try {
    return JSON.parse(message as string);
  } catch {
    return message;
  }
}
