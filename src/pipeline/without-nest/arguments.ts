import type { ArgumentMetadata, ExecutionContext } from '../../metadata/enhancer-types';
import { type RouteArgument, routeArgumentsOf } from '../../metadata/read/enhancers';
import { CUSTOM_ARG, PARAM_TYPES, PASSTHROUGH, ParamSource } from '../../metadata/keys';
import { read } from '../../metadata/read/reflect';
import type { Type } from '../../metadata/types';
import { type Fields, isThenable } from '../../host/predicates';
import type { Route } from './route';

/** For each decorator that reads the request: the field, and what pipes call it if they see it. */
const SOURCES: Partial<Record<ParamSource, [field: string, piped?: ArgumentMetadata['type']]>> = {
  [ParamSource.Body]: ['body', 'body'],
  [ParamSource.Query]: ['query', 'query'],
  [ParamSource.Param]: ['params', 'param'],
  [ParamSource.RawBody]: ['rawBody', 'body'],
  [ParamSource.File]: ['file', 'custom'],
  [ParamSource.Files]: ['files', 'custom'],
  [ParamSource.Cookies]: ['cookies', 'custom'],
  [ParamSource.SignedCookies]: ['signedCookies', 'custom'],
  [ParamSource.Headers]: ['headers'],
  [ParamSource.Session]: ['session'],
  [ParamSource.Host]: ['hosts'],
  [ParamSource.Ip]: ['ip'],
};

function paramSourceOf(key: string): ParamSource | undefined {
  return key.includes(CUSTOM_ARG) ? undefined : Number.parseInt(key);
}

/** Whether the handler takes `@Res()` or `@Next()`, and so must answer by itself. */
export function answersItself(type: Type, method: string): boolean {
  const sources = Object.keys(routeArgumentsOf(type, method) ?? {}).map(paramSourceOf);
  return (
    (sources.includes(ParamSource.Response) || sources.includes(ParamSource.Next)) && !read(PASSTHROUGH, type, method)
  );
}

/** The handler's arguments. As in Nest, all parameters go through their pipes side by side, last one first. */
export async function argumentsFor(route: Route, method: string, context: ExecutionContext): Promise<unknown[]> {
  const types = read<Type[]>(PARAM_TYPES, route.call.type.prototype as object, method);
  const shared = route.enhancers('pipe');
  const args: unknown[] = [];
  const fill = async ([key, argument]: [string, RouteArgument]): Promise<void> => {
    const { index, data, pipes = [], schema, factory } = argument;
    const source = paramSourceOf(key);
    const type = source === undefined ? 'custom' : SOURCES[source]?.[1];
    let value = source === undefined ? factory?.(data, context) : extract(source, data as string | undefined, context);
    if (type && value !== context.getArgByIndex(1)) {
      if (isThenable(value)) value = await value;
      for (const pipe of [...shared, ...route.resolve('pipe', pipes)]) {
        value = await pipe.run(value, {
          metatype: types?.[index],
          type,
          data,
          ...(schema !== undefined && { schema }),
        });
      }
    }
    args[index] = value;
  };
  await Promise.all(Object.entries(routeArgumentsOf(route.call.type, method) ?? {}).map(fill));
  return args;
}

function extract(source: ParamSource, name: string | undefined, context: ExecutionContext): unknown {
  // Request, Response and Next are numbered as their places among the arguments.
  if (source <= ParamSource.Next) return context.getArgByIndex(source);
  const request = context.getArgByIndex<Fields>(0);
  const [field] = SOURCES[source] ?? [];
  if (!field) return null;
  if (source === ParamSource.File) return request[name ?? field];
  const whole = request[field] ?? fallbackFor(source, request);
  if (!name || whole == null) return whole;
  return (whole as Fields)[source === ParamSource.Headers ? name.toLowerCase() : name];
}

function fallbackFor(source: ParamSource, request: Fields): unknown {
  if (source === ParamSource.Host || source === ParamSource.SignedCookies) return {};
  if (source !== ParamSource.Cookies) return request[SOURCES[source]![0]];
  const header = (request.headers as Record<string, string | undefined>).cookie ?? '';
  return Object.fromEntries(
    new URLSearchParams(header.replaceAll('&', '%26').replaceAll('+', '%2B').split(/;\s*/).join('&')),
  );
}
