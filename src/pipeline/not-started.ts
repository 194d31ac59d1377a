import type { Engine } from '../container/engine';
import type { Warning } from '../metadata/errors/errors';
import { START_HOOKS } from '../metadata/hooks';
import { listOf, nameOf } from '../metadata/errors/names';
import { isObject } from '../metadata/predicates';
import type { Call, Reply } from './call';

/** The hint for a handler that failed while start hooks were still to run. */
export function notStarted(engine: Engine, { type, method }: Call, { status, error }: Reply): Warning | undefined {
  if (error === undefined || status < 500 || isRefusal(error) || engine.lifecycle.hasStarted) return undefined;
  const waiting = engine.instances.lasting.filter(
    ({ binding, value }) => binding.origin !== 'mocked' && isObject(value) && START_HOOKS.some((hook) => hook in value),
  );
  if (waiting.length === 0) return undefined;
  const names = listOf(new Set(waiting.map(({ binding }) => binding.token)));
  return {
    code: 'NOT_INITIALIZED',
    message:
      `${nameOf(type)}.${method} failed, and init() was not called, so the start hooks of ${names} have not run.\n` +
      'Fix: if the handler relies on them, await module.init() before invoke().',
  };
}

/** A 4xx, an `RpcException` or a `WsException` is an answer, also on a transport that has no statuses. */
function isRefusal(error: unknown): boolean {
  const exception = (isObject(error) ? error : {}) as { getStatus?: () => number; getError?: unknown };
  return 'getError' in exception || (typeof exception.getStatus === 'function' && exception.getStatus() < 500);
}
