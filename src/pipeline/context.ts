import { ignore } from '../host/ignore';
import type { ContextType, ExecutionContext } from '../metadata/enhancer-types';
import { checkFields } from '../metadata/decorators/decorators';
import type { Type } from '../metadata/types';
import { invalidArgument } from '../errors/argument-checks';
import type { Fields } from '../host/predicates';
import { resolverArguments } from './transports/graphql';
import { handlerOf } from './handlers';
import { completeRequest } from './request';
import { RecordingResponse } from './without-nest/recording-response';
import type { Loose, LooseFunction } from '../host/loose';

/** The argument of `executionContext()`. */
export interface ExecutionContextOptions<C = Loose> {
  /** `http` unless given. */
  type?: ContextType | 'graphql';
  /** What `getClass()` returns, and where `Reflector` finds class metadata. */
  class?: Type<C>;
  /** A method of `class`, or its name. */
  handler?: LooseFunction | (keyof C & string);
  /** For `http`: the request itself, so a spec sees what a guard sets on it. Missing Express fields are added. */
  request?: object;
  /** For `rpc` and `ws`: the message. */
  data?: unknown;
  /** For `rpc` and `graphql`: what `getContext()` returns. */
  context?: unknown;
  /** For `ws`: what `getClient()` returns. */
  client?: unknown;
  /** For `ws`: what `getPattern()` returns. */
  pattern?: string;
  /** For `graphql`: what `getArgs()` returns. */
  args?: object;
  /** For `graphql`: what `getRoot()` returns. */
  parent?: unknown;
  /** For `graphql`: what `getInfo()` returns. */
  info?: object;
}

const FIELDS = [
  'type',
  'class',
  'handler',
  'request',
  'data',
  'context',
  'client',
  'pattern',
  'args',
  'parent',
  'info',
];

export function createContext(
  type: ContextType | 'graphql',
  args: Loose[],
  owner: Type | null,
  handler: LooseFunction | null,
): ExecutionContext {
  const at = (index: number) => (): Loose => args[index];
  return {
    getType: (): Loose => type,
    getClass: () => owner!,
    getHandler: () => handler!,
    getArgs: (): Loose => args,
    getArgByIndex: (index): Loose => args[index],
    switchToHttp: () => ({ getRequest: at(0), getResponse: at(1), getNext: at(2) }),
    switchToRpc: () => ({ getData: at(0), getContext: at(1) }),
    switchToWs: () => ({ getClient: at(0), getData: at(1), getPattern: at(args.length - 1) }),
  };
}

/** A real `ExecutionContext`, for testing one guard, interceptor or filter. Its HTTP response records what is sent. */
export function executionContext<C = Loose>(options: ExecutionContextOptions<C> = {}): ExecutionContext {
  checkFields('executionContext()', options, FIELDS);
  const { type = 'http', class: owner = class Anonymous {}, request = {}, data, context = {}, client = {} } = options;
  const { handler: given = function handler(): void {}, pattern } = options;
  if (typeof given === 'string' && !options.class)
    throw invalidArgument('executionContext()', 'a `class` to find the handler in', undefined);
  const handler = typeof given === 'string' ? handlerOf(owner, given) : given;
  if (type === 'rpc') return createContext(type, [data, context], owner, handler);
  if (type === 'ws') return createContext(type, [client, data, pattern], owner, handler);
  if (type === 'graphql') return createContext(type, resolverArguments({ ...options }), owner, handler);
  if (type !== 'http') throw invalidArgument('executionContext()', 'graphql, http, rpc or ws as `type`', type);
  const response = new RecordingResponse();
  const own = (Object.isExtensible(request) ? request : { ...request }) as Fields;
  return createContext(type, [completeRequest(own, owner, handler, response), response, ignore], owner, handler);
}
