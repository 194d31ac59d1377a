import type { ArgumentsHost } from '../../metadata/enhancer-types';
import { CAUGHT_TYPES } from '../../metadata/keys';
import { read } from '../../metadata/read/reflect';
import type { Type } from '../../metadata/types';
import { type Fields, classOf, isError, isObject } from '../../host/predicates';
import type { HttpException } from '../http-exception';
import { reply } from './recording-adapter';
import { type RecordingResponse, reasonFor } from './recording-response';
import type { Enhancer } from './route';
import type { Runtime } from '../runtime';

/** Gives an exception to the last filter that catches its type, or else answers as Nest does by default. */
export async function handleException(
  runtime: Runtime,
  filters: readonly Enhancer[],
  error: unknown,
  host: ArgumentsHost,
): Promise<void> {
  const filter = filters.findLast(({ instance }) => {
    const caught = read<Type[]>(CAUGHT_TYPES, classOf(instance) ?? instance) ?? [];
    return caught.length === 0 || caught.some((type) => error instanceof type);
  });
  if (filter) {
    await filter.run(error, host);
    return;
  }
  const response = host.getArgByIndex<RecordingResponse>(1);
  if (!response.headersSent) reply(response, ...defaultReply(runtime, error));
  else if (!response.writableEnded) response.end();
}

function defaultReply(runtime: Runtime, error: unknown): [body: unknown, status: number] {
  if (isHttpException(error)) {
    const [message, statusCode] = [error.getResponse(), error.getStatus()];
    return [isObject(message) ? message : { statusCode, message, errorCode: error.errorCode }, statusCode];
  }
  if (!isObject(error) || !carriesStatus(runtime, error))
    return [{ statusCode: 500, message: 'Internal server error' }, 500];
  const statusCode = error.statusCode as number;
  const hidden = error.expose === false;
  return [{ statusCode, message: hidden ? reasonFor(statusCode) : error.message }, statusCode];
}

/** Holds for Nest's `HttpException` and for nestbox's. */
function isHttpException(error: unknown): error is HttpException & { errorCode?: string } {
  return isObject(error) && typeof error.getStatus === 'function' && typeof error.getResponse === 'function';
}

/** Whether Nest replies with this error's `statusCode`. Newer releases do so only for http-errors and plain objects. */
function carriesStatus(runtime: Runtime, error: Fields): boolean {
  const { statusCode, status, expose, message } = error;
  if (typeof statusCode !== 'number') return false;
  if (runtime.trustsAnyStatusCode()) return Boolean(statusCode && message);
  if (isError(error)) return typeof expose === 'boolean' && status === statusCode;
  return statusCode >= 400 && statusCode < 600 && typeof message === 'string' && message !== '';
}
