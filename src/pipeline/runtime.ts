import type * as Rx from 'rxjs';
import type { AnyFunction, Fields } from '../host/predicates';
import type { ContextId } from '../metadata/types';
import type { Call } from './call';
import type { Exchange, Head } from './exchange';

export type Transport = 'http' | 'rpc' | 'ws' | 'graphql';

/** The platform's request and response, and Node's beneath them. */
export interface Opened {
  readonly request: Fields;
  readonly response: Fields;
  readonly exchange: Exchange;
  /** Runs `work` in the asynchronous context that middleware has set up. Unset if that has not passed the request on. */
  readonly enter?: <T>(work: () => T) => T;
}

/** A route as the installed Nest runs it, on the project's platform. */
export interface NestRoute {
  /** With the global prefix and the version. */
  readonly path: string;
  /** Has the platform make its request and response of Node's, with the spec's fields, and run its middleware on them. */
  open(head: Head, fields: Fields): Promise<Opened>;
  /** Never rejects: an exception goes to the filters. */
  handle(request: Fields, response: Fields): Promise<void>;
  /** Says that the call has ended. */
  release(): void;
}

/** What the pipeline needs from packages that it must not import. */
export interface Runtime {
  rxjs(): typeof Rx;
  /** `undefined` if there is no Nest, or neither Express nor Fastify. */
  nestRoute(call: Call): Promise<NestRoute | undefined>;
  /** The function that Nest would give to the transport's server. */
  nestHandler(transport: Exclude<Transport, 'http'>, call: Call): Promise<AnyFunction>;

  // The rest serves nestbox's own pipeline.

  /** The global enhancers that `configureApp` adds, by kind. */
  configuredEnhancers(): Promise<Partial<Record<string, readonly unknown[]>>>;
  /** Nest's exception for a denial. Asked only when the code is Nest's. */
  forbidden(message: string): Error;
  /** Whether any error that has a `statusCode` is answered with it. */
  trustsAnyStatusCode(): boolean;
  /** The context id for a request, which the code under test can find again from the request. */
  contextFor(request: object): ContextId;
  /** Runs `work` with this adapter in `HttpAdapterHost`, unless an application has put its own there. */
  withAdapter<T>(adapter: object, work: () => Promise<T>): Promise<T>;
}
