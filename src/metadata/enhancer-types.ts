/** @ts-ignore rxjs is optional; without it `Observable` is `any`. */
import type { Observable } from 'rxjs';
import type { Type } from './types';
import type { Loose, LooseFunction } from '../host/loose';

/** The transport that a handler is called through. */
export type ContextType = 'http' | 'ws' | 'rpc';

/** The arguments of the handler being called. */
export interface ArgumentsHost {
  getArgs<T extends Loose[] = Loose[]>(): T;
  getArgByIndex<T = Loose>(index: number): T;
  getType<T extends string = ContextType>(): T;
  switchToHttp(): { getRequest<T = Loose>(): T; getResponse<T = Loose>(): T; getNext<T = Loose>(): T };
  switchToRpc(): { getData<T = Loose>(): T; getContext<T = Loose>(): T };
  switchToWs(): { getData<T = Loose>(): T; getClient<T = Loose>(): T; getPattern(): string };
}

/** The handler being called, with its arguments. */
export interface ExecutionContext extends ArgumentsHost {
  getClass<T = Loose>(): Type<T>;
  getHandler(): LooseFunction;
}

/** The rest of the pipeline, as an interceptor sees it. */
export interface CallHandler<T = Loose> {
  handle(): Observable<T>;
}

/** What a pipe is told about the parameter that it transforms. */
export interface ArgumentMetadata {
  readonly type: 'body' | 'query' | 'param' | 'custom';
  readonly metatype?: Type | undefined;
  readonly data?: string | undefined;
}

/** A guard. */
export interface CanActivate {
  canActivate(context: ExecutionContext): boolean | Promise<boolean> | Observable<boolean>;
}

/** An interceptor. */
export interface NestInterceptor<T = Loose, R = Loose> {
  intercept(context: ExecutionContext, next: CallHandler<T>): Observable<R> | Promise<Observable<R>>;
}

/** A pipe. */
export interface PipeTransform<T = Loose, R = Loose> {
  transform(value: T, metadata: ArgumentMetadata): R;
}

/** An exception filter. */
export interface ExceptionFilter<T = Loose> {
  catch(exception: T, host: ArgumentsHost): Loose;
}
