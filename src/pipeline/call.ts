import type { Binding } from '../graph/plan/binding';
import type { EnhancerKind } from '../metadata/read/enhancers';
import { NestboxError } from '../errors/errors';
import { labelOf } from '../errors/names';
import { type AnyFunction, classOf, isPlainObject } from '../host/predicates';
import type { Type } from '../metadata/types';
import type { Loose } from '../host/loose';

/** One guard, interceptor, pipe, handler or filter that ran. */
export interface TraceEntry {
  kind: EnhancerKind | 'handler';
  /** The enhancer's class, or the handler's method name. */
  name: string;
}

/** What a client would get from a handler, and how it came about. */
export interface Reply {
  /** Of a route, the HTTP status. On the other transports 200, or 500 if something was thrown. */
  status: number;
  /** Parsed as a client would: an object has been through JSON. Of a stream, the last value. */
  body: Loose;
  /** The headers that the code under test set, in lower case. */
  headers: Record<string, string | string[]>;
  /** What was thrown, if anything, whether or not a filter took it. */
  error: unknown;
  trace: TraceEntry[];
  /** For a message handler or a gateway: every message that the client would get, in order. */
  messages?: unknown[];
}

/** One call of `invoke`, and what has happened in it so far. */
export interface Call {
  readonly binding: Binding;
  readonly type: Type<object>;
  readonly method: string;
  readonly handler: AnyFunction;
  readonly trace: TraceEntry[];
  readonly errors: unknown[];
  /** Called with each error, before any filter is. */
  onError?: () => void;
}

/** How long a handler or filter that has returned may still take to answer. */
export const ANSWER_MS = 1000;

/** An enhancer's name in the trace. A plain object is named after the enhancer that it replaces. */
export function traceName(instance: unknown, standsFor: unknown): string {
  const named = isPlainObject(instance) ? standsFor : instance;
  return labelOf(typeof named === 'function' ? named : (classOf(named) ?? Object));
}

/** Whether an error says that `invoke` cannot go on, and so is not the application's to answer. */
export function isFatal(error: unknown): boolean {
  return error instanceof NestboxError && ['NEEDS_APPLICATION', 'NO_RESPONSE', 'UNSTUBBED_CALL'].includes(error.code);
}

export function noResponse({ trace, errors }: Call): never {
  const last = trace.at(-1);
  const reason = `The ${last?.kind} ${last?.name} returned, and ${ANSWER_MS} ms later the response had not ended; a client would wait for ever.`;
  const fix =
    last?.kind === 'filter'
      ? 'have the filter send one, with response.status(…).json(…).'
      : 'send one through @Res(), or use @Res({ passthrough: true }) and return the body.';
  throw new NestboxError('NO_RESPONSE', reason, { fix, ...(errors.length > 0 && { cause: errors[0] }) });
}

/** The reply of a transport that has neither statuses nor headers. */
export function replyOf({ errors, trace }: Call, body: unknown): Reply {
  return { status: errors.length > 0 ? 500 : 200, body, headers: {}, error: errors[0], trace };
}

export function throughJson(value: unknown): unknown {
  const text = JSON.stringify(value) as string | undefined;
  return text === undefined ? undefined : JSON.parse(text);
}
