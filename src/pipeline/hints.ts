// Why a handler may have failed under `invoke`, where it would not in the application.
import type { Engine } from '../container/engine';
import type { Warning } from '../errors/errors';
import { START_HOOKS } from '../metadata/hooks';
import { listOf, nameOf } from '../errors/names';
import { isObject } from '../host/predicates';
import type { Call, Reply } from './call';

export function isServerError({ status, error }: Reply): boolean {
  return error !== undefined && status >= 500 && !isRefusal(error);
}

export function skippedMiddleware({ type, method }: Call, names: readonly string[]): Warning | undefined {
  if (names.length === 0) return undefined;
  return {
    code: 'SKIPPED_MIDDLEWARE',
    message:
      `${nameOf(type)}.${method} failed, and invoke() has not run its middleware: ${listOf(new Set(names), String)}.\n` +
      'Fix: if the handler relies on that, send a request to createNestApplication(), or enter the context yourself, ' +
      'as in cls.run(() => module.invoke(…)).',
  };
}

export function notStarted(engine: Engine, { type, method }: Call): Warning | undefined {
  if (engine.lifecycle.hasStarted) return undefined;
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
