import type * as Rx from 'rxjs';
import type { ContextId } from '../metadata/types';

/** What the pipeline needs from packages that it must not import. */
export interface Runtime {
  rxjs(): typeof Rx;
  /** Nest's exception for a denial. Asked only when the code is Nest's. */
  forbidden(message: string): Error;
  /** Whether any error that has a `statusCode` is answered with it. */
  trustsAnyStatusCode(): boolean;
  /** The context id for a request, which the code under test can find again from the request. */
  contextFor(request: object): ContextId;
  /** Runs `work` with `HttpAdapterHost` able to answer through a recording response. */
  withAdapter<T>(work: () => Promise<T>): Promise<T>;
}
