/* eslint-disable @typescript-eslint/no-explicit-any, @typescript-eslint/no-unsafe-function-type -- these mirror Nest's types */
/** @ts-ignore rxjs is optional; without it `Observable` is `any`. */
import type { Observable } from 'rxjs';
import type { Type } from './types';

/** The transport that a handler is called through. */
export type ContextType = 'http' | 'ws' | 'rpc';

/** The arguments of the handler being called. */
export interface ArgumentsHost {
  getArgs<T extends any[] = any[]>(): T;
  getArgByIndex<T = any>(index: number): T;
  getType<T extends string = ContextType>(): T;
  switchToHttp(): { getRequest<T = any>(): T; getResponse<T = any>(): T; getNext<T = any>(): T };
  switchToRpc(): { getData<T = any>(): T; getContext<T = any>(): T };
  switchToWs(): { getData<T = any>(): T; getClient<T = any>(): T; getPattern(): string };
}

/** The handler being called, with its arguments. */
export interface ExecutionContext extends ArgumentsHost {
  getClass<T = any>(): Type<T>;
  getHandler(): Function;
}

/** The rest of the pipeline, as an interceptor sees it. */
export interface CallHandler<T = any> {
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
export interface NestInterceptor<T = any, R = any> {
  intercept(context: ExecutionContext, next: CallHandler<T>): Observable<R> | Promise<Observable<R>>;
}

/** A pipe. */
export interface PipeTransform<T = any, R = any> {
  transform(value: T, metadata: ArgumentMetadata): R;
}

/** An exception filter. */
export interface ExceptionFilter<T = any> {
  catch(exception: T, host: ArgumentsHost): any;
}
