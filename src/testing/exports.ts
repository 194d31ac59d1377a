// What `nestbox` and `nestbox/vitest` both export: all that does not depend on the test runner.
import type { CallHandler } from '../metadata/enhancer-types';
import { rxjs } from '../nest/installed/load-rxjs';
import { createCallHandler } from '../pipeline/streams';
import type { Loose } from '../host/loose';

export * from '../container/exports';
export type { Unstubbed } from '../container/test-run';
export { resetDatabases } from '../databases/reset-databases';
export * from '../metadata/decorators/enhancer-decorators';
export * from '../metadata/enhancer-types';
export { APP_FILTER, APP_GUARD, APP_INTERCEPTOR, APP_PIPE } from '../metadata/tokens';
export * from '../nest/logging/capturing-logger';
export { createContainer } from '../nest/create-container';
export type { LogLevel, LoggerService } from '../nest/logging/logger';
export { type ExecutionContextOptions, executionContext } from '../pipeline/context';
export { type Enhancers, enhancersOf } from '../pipeline/handlers';
export { HttpException } from '../pipeline/http-exception';
export type { Reply, TraceEntry } from '../pipeline/call';
export type { RequestInput } from '../pipeline/request';

export type { OverrideByFactoryOptions } from './builder';
export type { Route } from '../nest/examine/routes/list';
export type { RunMainOptions } from './run-main';
export type { CheckOptions } from './check';
export type { CompileOptions, ContainerEvent, TestingModuleOptions } from './options';
export type { GraphEdge, GraphJson, GraphModule, GraphProvider, ModuleGraph } from './graph-view';
export type { WhichModule } from '../graph/plan/overrides';
export type { DoublesOptions } from '../doubles/unstubbed';
export { partial } from '../doubles/partials/partial';
export type { MockFactory, PartialMock } from '../doubles/mocked';

/** A real `CallHandler` that throws an error, follows a promise or an observable, and emits any other value. */
export function callHandler<T = Loose>(valueOrError?: unknown): CallHandler<T> {
  return createCallHandler({ rxjs }, valueOrError) as CallHandler<T>;
}
