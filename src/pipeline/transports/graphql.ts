import type { Engine } from '../../container/engine';
import { RESOLVER_TYPE } from '../../metadata/keys';
import { nameOf } from '../../errors/names';
import { type Fields, isError } from '../../host/predicates';
import { read } from '../../metadata/read/reflect';
import { type Call, type Reply, replyOf, throughJson } from '../call';
import { needsApplication } from '../needs-application';
import { copyOf } from '../request';
import type { Runtime } from '../runtime';

/**
 * The arguments of a resolver, in GraphQL's order. Drivers put the request into the context, and guards look for it
 * there.
 */
export function resolverArguments({
  parent,
  args = {},
  context = { req: { headers: {} } },
  info = {},
}: Fields): unknown[] {
  return [parent, args, context, info];
}

/** `@Query`, `@Mutation` and `@ResolveField`. A client gets the value, or `null` for a field that has failed. */
export async function invokeResolver(_engine: Engine, runtime: Runtime, call: Call, input: Fields): Promise<Reply> {
  if (read(RESOLVER_TYPE, call.handler) === 'Subscription')
    throw needsApplication(`@Subscription() on ${nameOf(call.type)}.${call.method}`);
  const handle = await runtime.nestHandler('graphql', call);
  let result: unknown;
  try {
    result = await handle(...resolverArguments({ ...input, args: copyOf(input.args) }));
  } catch (error) {
    call.errors.push(error);
  }
  // GraphQL takes an error that is returned for one that is thrown.
  if (isError(result)) call.errors.push(result);
  return replyOf(call, result === undefined || isError(result) ? null : asSent(result));
}

/** Entities may refer to each other in a circle, which a query's selection would have cut. */
function asSent(value: unknown): unknown {
  try {
    return throughJson(value);
  } catch {
    return value;
  }
}
