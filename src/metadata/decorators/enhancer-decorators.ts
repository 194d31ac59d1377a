import { markClass } from './decorators';
import type { CanActivate, ExceptionFilter, ExecutionContext, NestInterceptor, PipeTransform } from '../enhancer-types';
import { ENHANCERS, type EnhancerKind, type RouteArgument, routeArgumentsOf } from '../read/enhancers';
import * as keys from '../keys';
import { append, readOwn, write } from '../read/reflect';
import type { Abstract, Type } from '../types';
import { invalidArgument } from '../../errors/argument-checks';
import { hasFields } from '../../host/predicates';
import type { Loose } from '../../host/loose';

type Pipe = Type<PipeTransform> | PipeTransform;

function use(call: string, kind: EnhancerKind, enhancers: unknown[]): ClassDecorator & MethodDecorator {
  const { key, method } = ENHANCERS[kind];
  for (const enhancer of enhancers) {
    if (typeof enhancer === 'function' || (hasFields(enhancer) && typeof enhancer[method] === 'function')) continue;
    throw invalidArgument(call, `classes, or objects with ${method}()`, enhancer);
  }
  return (target: object, _name?: string | symbol, descriptor?: PropertyDescriptor): void =>
    append(key, enhancers, (descriptor?.value as object | undefined) ?? target);
}

/** Puts guards on a controller or a handler. */
export function UseGuards(...guards: (Type<CanActivate> | CanActivate)[]): ClassDecorator & MethodDecorator {
  return use('@UseGuards()', 'guard', guards);
}

/** Puts interceptors on a controller or a handler. */
export function UseInterceptors(
  ...interceptors: (Type<NestInterceptor> | NestInterceptor)[]
): ClassDecorator & MethodDecorator {
  return use('@UseInterceptors()', 'interceptor', interceptors);
}

/** Puts pipes on a controller or a handler. */
export function UsePipes(...pipes: Pipe[]): ClassDecorator & MethodDecorator {
  return use('@UsePipes()', 'pipe', pipes);
}

/** Puts exception filters on a controller or a handler. */
export function UseFilters(...filters: (Type<ExceptionFilter> | ExceptionFilter)[]): ClassDecorator & MethodDecorator {
  return use('@UseFilters()', 'filter', filters);
}

/** Declares a filter for these exception classes, or with none for every exception. */
export function Catch(...exceptions: Abstract<unknown>[]): ClassDecorator {
  return markClass({ [keys.CATCH]: true, [keys.CAUGHT_TYPES]: exceptions });
}

function isPipe(value: unknown): boolean {
  const holder: unknown = typeof value === 'function' ? value.prototype : value;
  return hasFields(holder) && typeof holder.transform === 'function';
}

/** The first of `args` is the decorator's data unless it is a pipe. */
function parameter(source: number | string, args: unknown[], factory?: RouteArgument['factory']): ParameterDecorator {
  const [data, ...pipes] = isPipe(args[0]) ? [undefined, ...args] : args;
  return (prototype, name, index) => {
    const type = prototype.constructor;
    const method = name as string;
    // An overriding method starts from its parent's parameters, less the ones it decorates itself.
    const own = readOwn<Record<string, RouteArgument>>(keys.ROUTE_ARGS, type, method);
    const others = Object.entries(own ?? routeArgumentsOf(type, method) ?? {}).filter(([, it]) => it.index !== index);
    const argument: RouteArgument = { index, data, pipes, ...(factory && { factory }) };
    write(keys.ROUTE_ARGS, { ...Object.fromEntries(others), [`${source}:${index}`]: argument }, type, method);
  };
}

/** Injects the route's parameters, or the named one. */
export function Param(nameOrPipe?: string | Pipe, ...pipes: Pipe[]): ParameterDecorator {
  return parameter(keys.ParamSource.Param, [nameOrPipe, ...pipes]);
}

/** Injects the query, or the named field of it. */
export function Query(nameOrPipe?: string | Pipe, ...pipes: Pipe[]): ParameterDecorator {
  return parameter(keys.ParamSource.Query, [nameOrPipe, ...pipes]);
}

/** Injects the body, or the named field of it. */
export function Body(nameOrPipe?: string | Pipe, ...pipes: Pipe[]): ParameterDecorator {
  return parameter(keys.ParamSource.Body, [nameOrPipe, ...pipes]);
}

/** Injects the headers, or the named one. */
export function Headers(name?: string): ParameterDecorator {
  return parameter(keys.ParamSource.Headers, [name]);
}

/** Injects the request. */
export function Req(): ParameterDecorator {
  return parameter(keys.ParamSource.Request, []);
}

/** Makes a parameter decorator that injects what `factory` returns. */
export function createParamDecorator<TData = Loose>(
  factory: (data: TData, context: ExecutionContext) => unknown,
): (dataOrPipe?: TData | Pipe, ...pipes: Pipe[]) => ParameterDecorator {
  return (...args) => parameter(`nestbox${keys.CUSTOM_ARG}`, args, factory as RouteArgument['factory']);
}
