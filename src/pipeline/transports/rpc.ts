import type { Engine } from '../../container/engine';
import { HANDLER_TYPE, PATTERN } from '../../metadata/keys';
import type { Fields } from '../../host/predicates';
import { read } from '../../metadata/read/reflect';
import { type Call, type Reply, isFatal, replyOf, throughJson } from '../call';
import { copyOf } from '../request';
import type { Runtime } from '../runtime';
import { collect } from '../streams';

const EVENT = 2;

/**
 * `@MessagePattern` and `@EventPattern`. A client gets each value, and in an exception's place what the filters make of
 * it.
 */
export async function invokeMessageHandler(
  _engine: Engine,
  runtime: Runtime,
  call: Call,
  input: Fields,
): Promise<Reply> {
  const { data, context = { getPattern: (): unknown => [read(PATTERN, call.handler)].flat()[0] } } = input;
  const handle = await runtime.nestHandler('rpc', call);
  const values: unknown[] = [];
  await collect(() => handle(copyOf(data), context), values).catch((error: unknown) => {
    if (isFatal(error)) throw error;
    values.push(error);
  });
  const messages = read(HANDLER_TYPE, call.handler) === EVENT ? [] : values.map(throughJson);
  return { ...replyOf(call, messages.at(-1)), messages };
}
