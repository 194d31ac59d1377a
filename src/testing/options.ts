import type { EventType } from '../container/engine';
import type { Doubles } from '../doubles/doubles';
import type { LoadLibrary } from '../doubles/libraries/library';
import type { DoublesOptions } from '../doubles/unstubbed';
import type { MockFactory } from '../doubles/mocked';
import type { AnyOverride } from '../graph/plan/overrides';
import type { CallSite } from '../errors/places';
import type { DynamicModule, InjectionToken, ModuleMetadata, Type } from '../metadata/types';
import type { Layer } from '../nest/config/layers';
import type { LoggerService } from '../nest/logging/logger';

/** The second argument of `Test.createTestingModule()`. */
export interface TestingModuleOptions extends DoublesOptions {
  /**
   * Whose request and response `invoke()` gives to a route, and whose adapter providers get. `none` gives stand-ins.
   */
  platform?: 'express' | 'fastify' | 'none';
  /** Nest 12's option of `NestFactory.create()`, for `invoke()` and for each application of the module. */
  cookies?: { secret?: string | string[] };
  /** `deep-hash` makes dynamic modules with equal contents one module. The default is the installed Nest's. */
  moduleIdGeneratorAlgorithm?: 'deep-hash' | 'reference';
  /** Passes every instance through `instanceDecorator`, and uses what that returns. */
  instrument?: { instanceDecorator: (instance: unknown) => unknown };
}

/** The argument of `compile()`. */
export interface CompileOptions {
  /** Links the graph but runs no constructor, factory or hook. */
  preview?: boolean;
  /** Fills Nest's `SerializedGraph`. */
  snapshot?: boolean;
  /** Rejects after this many milliseconds, naming the factories that are still pending. */
  timeout?: number;
}

/** What `observe()` reports. */
export interface ContainerEvent {
  /** `resolved` is a spec's or a `ModuleRef`'s own `get` or `resolve`; injection is not reported. */
  type: EventType;
  token: InjectionToken;
  /** The class or blueprint of the provider's module. */
  module: Type | DynamicModule;
}

/** All that a builder has been told. */
export interface Setup {
  readonly library: LoadLibrary;
  readonly metadata: ModuleMetadata;
  /** Where `createTestingModule()` was called. */
  readonly place: CallSite;
  readonly options: TestingModuleOptions;
  /** Each compile makes its own doubles. */
  readonly overrides: readonly ((doubles: Doubles) => AnyOverride)[];
  readonly listeners: readonly ((event: ContainerEvent) => void)[];
  readonly appSetups: readonly ((app: never) => unknown)[];
  /** `true` asks for the default doubles. */
  readonly mocker?: MockFactory | true;
  /** What `overrideConfig()` was given. */
  readonly config?: readonly Layer[];
  readonly only?: readonly unknown[];
  readonly logger?: LoggerService;
  readonly strict?: boolean;
  readonly tracksBackgroundWork?: boolean;
  /** Set under `runMain()`, where the entry file sets the application up, and has its adapter from the start. */
  readonly main?: { readonly adapter: unknown };
}
