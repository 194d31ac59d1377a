import { PATCH_OF } from '../../host/patch-of';
import { NestboxError } from '../../errors/errors';
import { nameOf } from '../../errors/names';
import { type AnyFunction, type Fields, classOf, isObject } from '../../host/predicates';
import { HttpException } from '../../pipeline/http-exception';
import type { Core } from '../installed/internals';

const REPORT = Symbol.for('nestbox.secondCopy');

/**
 * Nest tells an `HttpException` by `instanceof`, so one from a second copy of `@nestjs/common` would be answered with
 * 500. On this adapter the request is dropped instead, and `report` gets an error that says why.
 */
export function refuseSecondCopy({ BaseExceptionFilter }: Core, adapter: object, report: (error: Error) => void): void {
  Object.assign(adapter, { [REPORT]: report });
  const prototype = BaseExceptionFilter.prototype as Fields;
  if (Object.hasOwn(prototype, REPORT)) return;
  const original = prototype.handleUnknownError as AnyFunction;
  prototype[REPORT] = true;
  prototype.handleUnknownError = function (
    exception: unknown,
    host: { getArgByIndex(index: number): unknown },
    server?: Fields,
  ): unknown {
    const tell = server?.[REPORT] as typeof report | undefined;
    if (!tell || !isNestsHttpException(exception)) return original.call(this, exception, host, server);
    const reason = `${nameOf(classOf(exception))} comes from a second copy of @nestjs/common, so Nest would answer it with 500.`;
    const fix =
      'load nestbox and the application together, with no resetModules between them, and check `npm ls @nestjs/common`.';
    tell(new NestboxError('DUPLICATE_NEST', reason, { fix, cause: exception }));
    return (host.getArgByIndex(0) as { socket?: { destroy(): void } }).socket?.destroy();
  };
  Object.assign(prototype.handleUnknownError as AnyFunction, { [PATCH_OF]: original });
}

function isNestsHttpException(error: unknown): boolean {
  if (!isObject(error) || error instanceof HttpException) return false;
  return ['getStatus', 'getResponse', 'initMessage'].every((method) => typeof error[method] === 'function');
}
