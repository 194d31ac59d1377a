/** @ts-ignore Nest is optional; without it these are `any`. */
import type {
  INestApplication,
  INestApplicationContext,
  INestMicroservice,
  NestApplicationOptions,
} from '@nestjs/common';
import { Container, ENGINE } from '../container/container';
import { findDouble, findModule, spiesOfScoped } from '../container/lookup/find';
import { lateDouble } from '../container/lookup/instance-overrides';
import type { ModuleNode } from '../graph/plan/module';
import { letPromisesSettle, run } from '../graph/steps';
import { invalidArgument } from '../errors/argument-checks';
import { NestboxError, type Warning } from '../errors/errors';
import type { ContextId, InjectionToken, ModuleDefinition, Type } from '../metadata/types';
import { createApplication, createMicroservice } from '../nest/application/create-application';
import type { EarlyAdapter } from '../nest/application/early-adapter';
import type { BackgroundWork } from '../nest/background/background-work';
import type { Route } from '../nest/examine/routes/list';
import type { Handover } from '../nest/handover/handover';
import { type LogLevel, type LoggerService, flushLogs, useLogger } from '../nest/logging/logger';
import type { MethodName } from '../pipeline/handlers';
import type { NestRuntime } from '../nest/invoke/nest-runtime';
import type { Reply } from '../pipeline/call';
import { invoke } from '../pipeline/invoke';
import type { RequestInput } from '../pipeline/request';
import { type ModuleGraph, viewOf } from './graph-view';
import type { Both, MockHolder, Mocked, Runner } from '../doubles/mocked';
import { closeOnSignals } from './signals';
import type { Warnings } from './warnings';
import type { Loose } from '../host/loose';
import { timeoutOf } from './timeout';

/** @internal */
interface Parts {
  readonly handover: Handover;
  readonly runtime: NestRuntime;
  readonly routes: () => Promise<Route[]>;
  readonly warnings: Warnings;
  readonly earlyAdapter: EarlyAdapter | undefined;
  readonly background: BackgroundWork | undefined;
}

/** A compiled module graph, with its overrides and mocks in place. */
export class TestingModule<K extends Runner = 'jest'> extends Container {
  // These include Nest's own signatures, so that they can be called on an `INestApplication | TestingModule`.
  declare get: Both<Container['get'], INestApplicationContext['get']>;
  declare resolve: Both<Container['resolve'], INestApplicationContext['resolve']>;
  #flushesOnOverride = false;
  readonly #parts: Parts;

  /** @internal */
  constructor(parts: Parts, selected?: ModuleNode) {
    super(parts.handover.engine, selected);
    this.#parts = parts;
  }

  /** What is probably a mistake in this module's set-up. */
  get warnings(): Warning[] {
    return [...this.#parts.warnings.all];
  }

  /** Nest's own container, which suites reach for although it is not public. */
  protected get container(): unknown {
    return this.#parts.handover.mirror('TestingModule.container').container;
  }

  /** Nest's own `ApplicationConfig`, which is not public either. */
  protected get applicationConfig(): unknown {
    return this.#parts.handover.mirror('TestingModule.applicationConfig').config;
  }

  /**
   * The double that stands for a token, typed as one. For a scoped provider with `useSpy()`, its spies have the calls of
   * all instances. Throws if the provider is real.
   */
  getMock<T = Loose, R extends MockHolder<T, K> = Mocked<T, K>>(token: InjectionToken<T>): R {
    const engine = this[ENGINE];
    const binding = findDouble(engine, token, () => lateDouble(engine, token));
    return (spiesOfScoped(engine.plan, binding, token) ?? engine.resolver.singleton(binding)) as R;
  }

  /** Throws if a `calledWith` stub met no call, or if a call threw under `unstubbed: 'throw'`, caught or not. */
  verify(): void {
    this[ENGINE].plan.settings.verify!();
  }

  /** The same container, with strict lookups reading `module`. */
  select<T>(module: Type<T> | ModuleDefinition, _options?: { abortOnError?: boolean }): TestingModule<K> {
    return new TestingModule(this.#parts, findModule(this[ENGINE].plan, module));
  }

  /** Runs `onModuleInit` and `onApplicationBootstrap`, once. */
  async init(): Promise<this> {
    await run(this[ENGINE].init());
    await letPromisesSettle();
    return this;
  }

  /**
   * Waits until none of the module's background work is running or ready to run, and rejects with what it threw. It needs
   * `trackBackgroundWork()`. `timeout` is in milliseconds, and 4000 by default.
   */
  async settle(options: { timeout?: number } = {}): Promise<void> {
    const timeout = timeoutOf('settle()', options);
    await this.#background('settle()').settle(timeout);
  }

  /**
   * Moves the date on by `ms`, runs in order each scheduled job, delayed job and retry that falls due, and settles. It
   * needs `trackBackgroundWork()`. `timeout` is for the work of each tick. Closing the module puts the date back.
   */
  async travel(ms: number, options: { timeout?: number } = {}): Promise<void> {
    const timeout = timeoutOf('travel()', options);
    if (typeof ms !== 'number' || !(ms >= 0) || Number.isNaN(new Date(Date.now() + ms).getTime()))
      throw invalidArgument('travel()', 'the milliseconds to move forward', ms);
    await this.#background('travel()').travel(Math.round(ms), timeout);
  }

  #background(call: string): BackgroundWork {
    if (this.#parts.background) return this.#parts.background;
    const fix = 'call trackBackgroundWork() on the builder, before compile() or runMain().';
    throw new NestboxError('NOT_TRACKED', `${call} cannot tell what is running in this module.`, { fix });
  }

  /** Sets what `REQUEST` gives under a context id. */
  registerRequestByContextId<T>(request: T, contextId: ContextId): void {
    this[ENGINE].resolver.registerRequest(request, contextId);
  }

  /**
   * Calls a handler through its guards, interceptors, pipes and filters, with no server. The input is `{ params, query,
   * body, headers }` for a route, `{ data, context }` for a message handler, `{ data, client }` for a gateway, and
   * `{ args, parent, context, info }` for a resolver.
   */
  invoke<C>(type: Type<C>, method: MethodName<C>, input: RequestInput = {}): Promise<Reply> {
    const { runtime, warnings } = this.#parts;
    return invoke(this[ENGINE], runtime, [type as Type<object>, method, input], (warning) => warnings.add(warning));
  }

  /** Every HTTP route, with its full path and all the enhancers that it runs behind. */
  routes(): Promise<Route[]> {
    return this.#parts.routes();
  }

  /** Modules, providers and their edges, as JSON or Mermaid. */
  graph(): ModuleGraph {
    return viewOf(this[ENGINE]);
  }

  /**
   * A real Nest application on this module's instances: on the adapter given, the one that a provider has read, or
   * Express.
   */
  createNestApplication<T extends INestApplication = INestApplication>(options?: NestApplicationOptions): T;
  createNestApplication<T extends INestApplication = INestApplication>(
    httpAdapter: { patch: unknown },
    options?: NestApplicationOptions,
  ): T;
  createNestApplication(...args: unknown[]): unknown {
    const { handover, runtime, warnings, earlyAdapter } = this.#parts;
    return createApplication(handover, runtime.setup, args, () => warnings.afterConfigure(), earlyAdapter);
  }

  /** A real Nest microservice on this module's instances. */
  createNestMicroservice<T extends object>(options: NestApplicationOptions & T): INestMicroservice {
    return createMicroservice(this.#parts.handover, this.#parts.runtime.setup, options) as INestMicroservice;
  }

  /** Redirects Nest's `Logger`. */
  useLogger(logger: LoggerService | LogLevel[] | false): void {
    useLogger(logger);
    if (this.#flushesOnOverride) flushLogs();
  }

  /** Makes `useLogger()` print what Nest's `Logger` has buffered. */
  flushLogsOnOverride(): void {
    this.#flushesOnOverride = true;
  }

  /** Prints what Nest's `Logger` has buffered. */
  flushLogs(): void {
    flushLogs();
  }

  /** Closes the module when the process gets one of these signals, or any that ends it. */
  enableShutdownHooks(signals: readonly string[] = [], options: { useProcessExit?: boolean } = {}): this {
    closeOnSignals(this[ENGINE], signals, options.useProcessExit ?? false);
    return this;
  }
}
