import { within } from '../../host/within';
import type { Engine } from '../../container/engine';
import { NestboxError } from '../../errors/errors';
import { messageOf } from '../../errors/names';
import type { Fields } from '../../host/predicates';
import { answersItself } from '../without-nest/arguments';
import { ANSWER_MS, type Call, type Reply, isFatal, noResponse } from '../call';
import { invokeWithoutNest, refuseViews } from '../without-nest/invoke-without-nest';
import { copyRequest, lowerCased, methodOf, urlOf } from '../request';
import type { Runtime } from '../runtime';

/** A route runs on Nest's router and the project's platform. Without them it runs on nestbox's own pipeline. */
export async function invokeRoute(engine: Engine, runtime: Runtime, call: Call, input: Fields): Promise<Reply> {
  refuseViews(call);
  const route = await runtime.nestRoute(call);
  if (!route) return invokeWithoutNest(engine, runtime, call, input);

  const { headers, method = methodOf(call.handler), ...fields } = copyRequest(input);
  const head = { method: String(method), url: urlOf(route.path, fields), headers: lowerCased(headers) };
  const { request, response, exchange, enter } = await route.open(head, fields);
  await enter?.(() => route.handle(request, response));
  // Where Nest sends the result, the response is open only while a file is streamed.
  if (call.errors.length === 0 && !answersItself(call.type, call.method)) await exchange.ended;
  else if (!exchange.response.writableEnded && !isFatal(call.errors[0]))
    await within(ANSWER_MS, exchange.ended, () => noResponse(call));
  route.release();
  refuseWithoutSecret(call);
  return { ...exchange.reply(), error: call.errors[0], trace: call.trace };
}

/** Only `main.ts` knows whether the application has a secret, so Nest's 500 would not be its answer. */
function refuseWithoutSecret({ errors }: Call): void {
  const cause = errors.find((error) => messageOf(error).includes('no cookie secret is configured'));
  if (cause === undefined) return;
  const reason = 'A signed cookie needs the secret that main.ts passes to NestFactory.create(), and invoke() has none.';
  const fix = 'pass it as Test.createTestingModule(metadata, { cookies: { secret } }).';
  throw new NestboxError('NEEDS_APPLICATION', reason, { fix, cause });
}
