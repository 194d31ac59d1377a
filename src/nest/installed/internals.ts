// All that nestbox relies on in @nestjs/core beyond its public API. The shapes hold for majors 10, 11 and 12.
import type { ContextId, Type } from '../../metadata/types';
import type { AnyFunction, Fields } from '../../host/predicates';

/** An instance under one context id. */
export interface InstanceHost {
  instance?: unknown;
  isResolved?: boolean;
  isPending?: boolean;
  isConstructorCalled?: boolean;
  /** Resolves to the error, if there was one. */
  donePromise?: Promise<unknown>;
}

export interface Wrapper {
  readonly id: string;
  readonly token: unknown;
  readonly isTransient: boolean;
  instance: unknown;
  hierarchyLevel?: number;
  readonly metatype?: Type;
  readonly inject?: unknown[];
  getStaticTransientInstances(): InstanceHost[];
  isDependencyTreeStatic: () => boolean;
  getInstanceByContextId(context: ContextId, inquirerId?: string): InstanceHost;
  setInstanceByContextId(context: ContextId, host: InstanceHost, inquirerId?: string): void;
  addCtorMetadata(index: number, wrapper: Wrapper): void;
  addPropertiesMetadata(key: string | symbol, wrapper: Wrapper): void;
  addEnhancerMetadata(wrapper: Wrapper): void;
}

export interface NestModule {
  readonly metatype: Type;
  token: string;
  distance: number;
  isGlobal: boolean;
  readonly instance: Fields;
  readonly providers: Map<unknown, Wrapper>;
  readonly injectables: Map<unknown, Wrapper>;
  readonly controllers: Map<unknown, Wrapper>;
  readonly middlewares: Map<unknown, Wrapper>;
  readonly imports: Set<NestModule>;
  readonly exports: Set<unknown>;
  /** The providers that have handlers, as GraphQL resolvers do. */
  readonly _entryProviderKeys: Set<unknown>;
  addController(type: unknown): void;
}

export interface NestContainer {
  readonly serializedGraph: unknown;
  readonly dynamicModulesMetadata: Map<string, unknown>;
  getModules(): Map<string, NestModule>;
  getHttpAdapterHostRef(): { _httpAdapter: unknown };
  setHttpAdapter(adapter: unknown): void;
  addGlobalModule(module: NestModule): void;
  bindGlobalsToImports(module: NestModule): void;
  registerCoreModuleRef(module: NestModule): void;
  getModuleTokenFactory(): unknown;
}

/** An application or a microservice. Its protected hook methods are reached as fields. */
export interface NestContext extends Fields {
  registerModules: AnyFunction;
  callInitHook: AnyFunction;
  close(signal?: string): Promise<void>;
}

export interface Inspector {
  inspectModules(): void;
  inspectInstanceWrapper(wrapper: Wrapper, module: NestModule): void;
  insertAttachedEnhancer(wrapper: Wrapper): void;
  insertEnhancerMetadataCache(entry: object): void;
}

export interface ContextCreator {
  readonly container?: Fields;
  readonly moduleContext?: string;
  createConcreteContext: (this: ContextCreator, entries: unknown, ...rest: unknown[]) => Fields[];
  getFilterInstance?: (entry: unknown, ...rest: unknown[]) => unknown;
}

/** An `ApplicationConfig`. */
export type Config = Record<string, AnyFunction>;

/** The exports of `@nestjs/core` itself. */
export interface Core {
  ApplicationConfig: Type<Config>;
  NestContainer: Type<NestContainer>;
  NestApplication: Type<NestContext & Record<'connectMicroservice' | 'registerRouter', AnyFunction>>;
  NestApplicationContext: Type<NestContext>;
  BaseExceptionFilter: Type;
  GraphInspector: Type<Inspector>;
  InitializeOnPreviewAllowlist?: { has(type: unknown): boolean };
  ContextIdFactory: { getByRequest(request: object): ContextId };
  ExternalContextCreator: { fromContainer(container: NestContainer): unknown };
  NestFactory: Fields;
  RouterModule: Type;
  ModuleRef: unknown;
  Reflector: unknown;
  ModulesContainer: unknown;
  HttpAdapterHost: Type;
  LazyModuleLoader: unknown;
  SerializedGraph: unknown;
}

/** What its other files export, each under the name that {@link CORE_FILES} locates. */
export interface Internals {
  Module: Type<NestModule>;
  InstanceWrapper: Type<Wrapper>;
  Injector: Type<
    Record<
      'loadProvider' | 'loadInjectable' | 'loadController',
      (wrapper: Wrapper, module: NestModule) => Promise<void>
    >
  >;
  InternalCoreModule: Type<object>;
  STATIC_CONTEXT: ContextId;
  REQUEST_CONTEXT_ID: symbol;
  NoopGraphInspector: Inspector;
  DependenciesScanner: Type;
  RoutesResolver: Type;
  MiddlewareModule: Type;
  MiddlewareBuilder: Type;
  UuidFactory: { mode: string };
  /** From Nest 12 on. */
  invalidateInstanceLinks: ((modules: unknown) => void) | undefined;
  /** From Nest 10.2 on. */
  DiscoverableMetaHostCollection:
    Record<'inspectProvider' | 'inspectController', (modules: unknown, wrapper: Wrapper) => void> | undefined;
  GuardsContextCreator: Type<ContextCreator>;
  InterceptorsContextCreator: Type<ContextCreator>;
  PipesContextCreator: Type<ContextCreator>;
  PipesConsumer: Type<{ apply(value: unknown, argument: { metatype?: unknown }, pipes: unknown): unknown }>;
  BaseExceptionFilterContext: Type<ContextCreator>;
  UnknownElementException: Type<Error>;
  InvalidClassScopeException: Type<Error>;
  InvalidClassException: Type<Error>;
  UnknownDependenciesException: Type<Error>;
}

export const CORE_FILES: Record<keyof Internals, string> = {
  Module: '@nestjs/core/injector/module.js',
  InstanceWrapper: '@nestjs/core/injector/instance-wrapper.js',
  Injector: '@nestjs/core/injector/injector.js',
  InternalCoreModule: '@nestjs/core/injector/internal-core-module/internal-core-module.js',
  STATIC_CONTEXT: '@nestjs/core/injector/constants.js',
  REQUEST_CONTEXT_ID: '@nestjs/core/router/request/request-constants.js',
  RoutesResolver: '@nestjs/core/router/routes-resolver.js',
  MiddlewareModule: '@nestjs/core/middleware/middleware-module.js',
  MiddlewareBuilder: '@nestjs/core/middleware/builder.js',
  DependenciesScanner: '@nestjs/core/scanner.js',
  UuidFactory: '@nestjs/core/inspector/uuid-factory.js',
  NoopGraphInspector: '@nestjs/core/inspector/noop-graph-inspector.js',
  invalidateInstanceLinks: '@nestjs/core/injector/instance-links-host.js',
  DiscoverableMetaHostCollection: '@nestjs/core/discovery/discoverable-meta-host-collection.js',
  GuardsContextCreator: '@nestjs/core/guards/guards-context-creator.js',
  InterceptorsContextCreator: '@nestjs/core/interceptors/interceptors-context-creator.js',
  PipesContextCreator: '@nestjs/core/pipes/pipes-context-creator.js',
  PipesConsumer: '@nestjs/core/pipes/pipes-consumer.js',
  BaseExceptionFilterContext: '@nestjs/core/exceptions/base-exception-filter-context.js',
  UnknownElementException: '@nestjs/core/errors/exceptions/unknown-element.exception.js',
  InvalidClassScopeException: '@nestjs/core/errors/exceptions/invalid-class-scope.exception.js',
  InvalidClassException: '@nestjs/core/errors/exceptions/invalid-class.exception.js',
  UnknownDependenciesException: '@nestjs/core/errors/exceptions/unknown-dependencies.exception.js',
};
