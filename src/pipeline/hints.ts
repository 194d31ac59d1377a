// Why a handler may have failed under `invoke`, where it would not in the application.
import type { Engine } from '../container/engine';
import { type Warning, explained } from '../errors/errors';
import { listOf, nameOf } from '../errors/names';
import { isObject } from '../host/predicates';
import type { Call, Reply } from './call';

export function isServerError({ status, error }: Reply): boolean {
  return error !== undefined && status >= 500 && !isRefusal(error);
}

export function notStarted(engine: Engine, { type, method }: Call): Warning | undefined {
  const waiting = engine.awaitingStart();
  if (waiting.length === 0) return undefined;
  const names = listOf(waiting);
  const reason = `${nameOf(type)}.${method} failed, and init() was not called, so the start hooks of ${names} have not run.`;
  const fix = 'if the handler relies on them, await module.init() before invoke().';
  return { code: 'NOT_INITIALIZED', ...explained(reason, fix) };
}

/** A 4xx, an `RpcException` or a `WsException` is an answer, also on a transport that has no statuses. */
function isRefusal(error: unknown): boolean {
  const exception = (isObject(error) ? error : {}) as { getStatus?: () => number; getError?: unknown };
  return 'getError' in exception || (typeof exception.getStatus === 'function' && exception.getStatus() < 500);
}
