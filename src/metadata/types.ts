/* eslint-disable @typescript-eslint/no-explicit-any, @typescript-eslint/no-unsafe-function-type -- these accept all that Nest's types accept */

import type { Type } from '../host/loose';

export type { Type };

/** A class that may be abstract. */
export interface Abstract<T> extends Function {
  prototype: T;
}

/** What a provider is known by. */
export type InjectionToken<T = any> = string | symbol | Type<T> | Abstract<T> | Function;

/** How long an instance lives: as the container, as one consumer, or as one request. */
export enum Scope {
  DEFAULT,
  TRANSIENT,
  REQUEST,
}

/** The options of `@Injectable()`. */
export interface ScopeOptions {
  scope?: Scope;
  /** Lets a context-id strategy share this request-scoped provider between requests. */
  durable?: boolean;
}

/** The result of `forwardRef()`. */
export interface ForwardReference<T = any> {
  forwardRef: T;
}

/** Provides an instance of `useClass`. */
export interface ClassProvider<T = any> extends ScopeOptions {
  provide: InjectionToken;
  useClass: Type<T>;
}

/** Provides `useValue` itself. */
export interface ValueProvider<T = any> {
  provide: InjectionToken;
  useValue: T;
}

/** Provides what `useFactory` returns or resolves to. */
export interface FactoryProvider<T = any> extends ScopeOptions {
  provide: InjectionToken;
  useFactory: (...args: any[]) => T | Promise<T>;
  /** Tokens, `forwardRef()`s and `{ token, optional }`. Nest's type has fewer, and this has to be assignable to it. */
  inject?: any[];
}

/** Provides another token's instance. */
export interface ExistingProvider {
  provide: InjectionToken;
  useExisting: any;
}

/** An entry of `providers`. */
export type Provider<T = any> = Type | ClassProvider<T> | ValueProvider<T> | FactoryProvider<T> | ExistingProvider;

/** An entry of `imports`. */
export type ModuleDefinition = Type | DynamicModule | Promise<DynamicModule> | ForwardReference;

/** The argument of `@Module()` and of `Test.createTestingModule()`. */
export interface ModuleMetadata {
  imports?: ModuleDefinition[];
  controllers?: Type[];
  providers?: Provider[];
  /** Tokens, providers and modules. Nest's majors type it differently, and this has to fit each, both ways. */
  exports?: any[];
}

/** A module class with metadata added at run time, as `forRoot()` returns. */
export interface DynamicModule extends ModuleMetadata {
  module: Type;
  global?: boolean;
}

/** Names one request: the same object gives the same request-scoped instances. */
export interface ContextId {
  readonly id: number;
  payload?: unknown;
  getParent?(host: { token: any; isTreeDurable: boolean }): ContextId;
}

/** Called by `init()`, dependencies first. */
export interface OnModuleInit {
  onModuleInit(): any;
}

/** Called by `init()`, after every `onModuleInit`. */
export interface OnApplicationBootstrap {
  onApplicationBootstrap(): any;
}

/** Called by `close()`, dependents first. */
export interface OnModuleDestroy {
  onModuleDestroy(): any;
}

/** Called by `close()`, after every `onModuleDestroy`. */
export interface BeforeApplicationShutdown {
  beforeApplicationShutdown(signal?: string): any;
}

/** Called last by `close()`. */
export interface OnApplicationShutdown {
  onApplicationShutdown(signal?: string): any;
}
