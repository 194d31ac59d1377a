/** @ts-ignore Nest is optional; without it this is `any`. */
import type { INestApplication } from '@nestjs/common';
import { callersPlace } from '../container/report';
import type { Origin, Recipe } from '../graph/plan/binding';
import type { AnyOverride, Override, OverrideTarget, WhichModule } from '../graph/plan/overrides';
import { checkFields } from '../metadata/decorators/decorators';
import type { CallHandler } from '../metadata/enhancer-types';
import { NestboxError } from '../errors/errors';
import { GLOBAL_ENHANCER_TOKENS } from '../metadata/tokens';
import type { InjectionToken, ModuleDefinition, ModuleMetadata } from '../metadata/types';
import { expectFunction, expectOneOf, invalidArgument } from '../errors/argument-checks';
import { nameOf } from '../errors/names';
import { type Fields, hasFields, isObject, isPlainObject, isPromise, isClass } from '../host/predicates';
import { layersOf } from '../nest/config/layers';
import type { LoggerService } from '../nest/logging/logger';
import { type CheckOptions, checkApplication } from './check';
import { compile } from './compile';
import type { CompileOptions, ContainerEvent, Setup, TestingModuleOptions } from './options';
import type { Doubles } from '../doubles/doubles';
import type { LoadLibrary } from '../doubles/libraries/library';
import { unstubbedOf } from '../doubles/unstubbed';
import type { MockFactory, PartialMock, Provided, Runner } from '../doubles/mocked';
import { type RunMainOptions, type StartedMain, runMain } from './run-main';
import { TestingModule } from './testing-module';
import type { Loose } from '../host/loose';

/** The argument of `useFactory()`. */
export interface OverrideByFactoryOptions {
  factory: (...args: Loose[]) => Loose;
  inject?: Loose[];
}

/** What to put in the place of a provider, an enhancer or middleware whose instances are `T`. */
export interface OverrideBy<T = Loose, K extends Runner = 'jest'> {
  /** This very value. */
  useValue: (value: Loose) => TestingModuleBuilder<K>;
  /** An instance of this class, with its own dependencies and scope. */
  useClass: (type: Loose) => TestingModuleBuilder<K>;
  /** What the factory returns or resolves to. */
  useFactory: (options: OverrideByFactoryOptions) => TestingModuleBuilder<K>;
  /** A deep mock that has the members of `partial`. */
  useMock(partial?: PartialMock<T>): TestingModuleBuilder<K>;
  /** The real one, with a spy on each method. */
  useSpy(): TestingModuleBuilder<K>;
  /** What `wrapper` makes of each real instance. */
  wrap(wrapper: (real: T) => unknown): TestingModuleBuilder<K>;
}

/** What to put in the place of a module. */
export interface OverrideModule<K extends Runner = 'jest'> {
  /** Another module, wherever this one is imported. The original is never scanned. */
  useModule: (replacement: ModuleDefinition) => TestingModuleBuilder<K>;
  /** A double for each of its exports. Nothing of it is built. */
  useMocks(): TestingModuleBuilder<K>;
}

/** What a mocked enhancer does until it is stubbed. A double's own answer would refuse the request, or lose it. */
const PASS_THROUGH: Partial<Record<OverrideTarget, object>> = {
  guard: { canActivate: () => true },
  interceptor: { intercept: (_context: unknown, next: CallHandler) => next.handle() },
  pipe: { transform: (value: unknown) => value },
  middleware: { use: (_request: unknown, _response: unknown, next: () => void) => next() },
};

function isGuardClass(token: unknown): boolean {
  return isClass(token) && 'canActivate' in ((token.prototype as object | undefined) ?? {});
}

/** A double is made once the modules are scanned, since they tell whether its token provides a function. */
function valueOnDemand(make: () => unknown): Recipe {
  let value: unknown;
  return {
    get useValue(): unknown {
      return (value ??= make());
    },
  };
}

/** Unlike a spread, this keeps the partial's getters. */
function withDefaults(defaults: object, partial: Fields): Fields {
  return Object.defineProperties({ ...defaults }, Object.getOwnPropertyDescriptors(partial));
}

function checkWrapped(token: unknown, wrapped: unknown): unknown {
  if (wrapped !== undefined && !isPromise(wrapped)) return wrapped;
  const message = `The wrap() of ${nameOf(token)} returned ${wrapped ? 'a promise' : 'nothing'}.`;
  throw new NestboxError('INVALID_ARGUMENT', message, { fix: 'return the object to hand out, at once.' });
}

/** Collects overrides and mocks for a module graph, and compiles it. */
export class TestingModuleBuilder<K extends Runner = 'jest'> {
  /** @internal Replaced, never changed, so that a clone and a running compile keep theirs. */
  private setup: Setup;

  /** @internal */
  constructor(setup: Setup) {
    this.setup = setup;
  }

  /** Replaces a provider in every module that has it, or supplies it if none does. */
  overrideProvider<T = Loose>(token: T): OverrideBy<Provided<T>, K> {
    return this.override('overrideProvider()', 'provider', token);
  }

  /** Replaces a guard, whether it is named by class, given as an instance or global. */
  overrideGuard<T = Loose>(guard: T): OverrideBy<Provided<T>, K> {
    return this.override('overrideGuard()', 'guard', guard);
  }

  /** Replaces a pipe, whether it is named by class, given as an instance or global. */
  overridePipe<T = Loose>(pipe: T): OverrideBy<Provided<T>, K> {
    return this.override('overridePipe()', 'pipe', pipe);
  }

  /** Replaces an interceptor, whether it is named by class, given as an instance or global. */
  overrideInterceptor<T = Loose>(interceptor: T): OverrideBy<Provided<T>, K> {
    return this.override('overrideInterceptor()', 'interceptor', interceptor);
  }

  /** Replaces an exception filter, whether it is named by class, given as an instance or global. */
  overrideFilter<T = Loose>(filter: T): OverrideBy<Provided<T>, K> {
    return this.override('overrideFilter()', 'filter', filter);
  }

  /** Replaces a middleware class or function that a module's `configure()` applies. */
  overrideMiddleware<T = Loose>(middleware: T): OverrideBy<Provided<T>, K> {
    return this.override('overrideMiddleware()', 'middleware', middleware);
  }

  /**
   * Replaces a module. An object matches only itself. A class matches its dynamic forms too: those that `which` names,
   * or else the one that a replacement of the same class stands for, or else all.
   */
  overrideModule(module: ModuleDefinition, which?: WhichModule): OverrideModule<K> {
    if (!hasFields(module)) throw invalidArgument('overrideModule()', 'a module', module);
    if (which !== undefined) {
      checkFields('overrideModule()', which, ['providing', 'importedBy']);
      if (typeof module !== 'function')
        throw invalidArgument('overrideModule()', 'a class to choose a form of', module);
      if (Object.values(which).includes(undefined) || Object.keys(which).length === 0)
        throw invalidArgument('overrideModule()', 'a token as `providing` or a module as `importedBy`', undefined);
    }
    const target = { target: 'module', token: module, which } as const;
    return {
      useModule: (replacement) => this.add(() => ({ ...target, replacement })),
      useMocks: () => this.add((doubles) => ({ ...target, mock: (token, real) => doubles.shared(token, true, real) })),
    };
  }

  /**
   * Lays these values over the configuration of `@nestjs/config`, as in `{ MAX_QTY: 1, 'mail.from': 'x' }`. Without a
   * `ConfigModule` in the graph, it supplies a `ConfigService` that has only these.
   */
  overrideConfig(values: object): this {
    return this.change({ config: [...(this.setup.config ?? []), ...layersOf(values)] });
  }

  /** Supplies each dependency that nothing provides: by `mocker`, or without one as a deep mock. */
  useMocker(...args: [mocker?: MockFactory]): this {
    return this.change({ mocker: args[0] === undefined ? true : expectFunction('useMocker()', args[0]) });
  }

  /** Builds only these providers, controllers or modules, and what they need. */
  only(...tokens: (InjectionToken | ModuleDefinition)[]): this {
    if (tokens.length === 0) throw invalidArgument('only()', 'at least one token', undefined);
    return this.change({ only: [...(this.setup.only ?? []), ...tokens] });
  }

  /**
   * Takes what `main.ts` does to its application. It runs on each one that the module creates, and holds for
   * `invoke()`.
   */
  configureApp<T = INestApplication>(setup: (app: T) => unknown): this {
    return this.change({ appSetups: [...this.setup.appSetups, expectFunction('configureApp()', setup)] });
  }

  /** Follows the calls of the module's providers, its listeners and its jobs, for `settle()` and `travel()`. */
  trackBackgroundWork(): this {
    return this.change({ tracksBackgroundWork: true });
  }

  /** Makes warnings fail `compile()`. */
  strict(): this {
    return this.change({ strict: true });
  }

  /** Reports each instance as it is created, fetched and destroyed. */
  observe(listener: (event: ContainerEvent) => void): this {
    return this.change({ listeners: [...this.setup.listeners, expectFunction('observe()', listener)] });
  }

  /** Where Nest's `Logger` writes. Without this it prints errors only. */
  setLogger(logger: LoggerService): this {
    return this.change({ logger });
  }

  /** An independent copy, for shared set-up. */
  clone(): TestingModuleBuilder<K> {
    return new TestingModuleBuilder(this.setup);
  }

  /** Links the graph, rejecting with all of its problems, and then builds it. Each call gives an independent module. */
  async compile(options: CompileOptions = {}): Promise<TestingModule<K>> {
    return new TestingModule(await compile(this.setup, options));
  }

  /**
   * Starts the application by its real entry file, as in `runMain(() => import('../src/main'))`, or by an exported
   * `bootstrap` function. What that gives to `NestFactory` is compiled with this builder's overrides and metadata. It
   * resolves once the application listens, on a free port on loopback.
   */
  runMain<T = INestApplication>(start: () => unknown, options: RunMainOptions = {}): Promise<StartedMain<T, K>> {
    return runMain(this.setup, start, options);
  }

  /**
   * Rejects with all that would keep the real application from starting, or gives its module in preview mode. No
   * constructor or factory runs, and overrides, the mocker and `only()` do not apply.
   */
  check(options: CheckOptions = {}): Promise<TestingModule<K>> {
    return checkApplication(this.setup, options);
  }

  private change(changes: Partial<Setup>): this {
    this.setup = { ...this.setup, ...changes };
    return this;
  }

  private add(override: (doubles: Doubles) => AnyOverride): this {
    const place = callersPlace();
    return this.change({ overrides: [...this.setup.overrides, (doubles) => ({ ...override(doubles), place })] });
  }

  private override<T>(call: string, target: OverrideTarget, token: unknown): OverrideBy<T, K> {
    const use = (
      origin: Origin,
      make: (doubles: Doubles) => Pick<Override, 'recipe' | 'wrap' | 'replaces' | 'allInstances'>,
    ): this => this.add((doubles) => ({ target, token, origin, ...make(doubles) }));
    const replace = (recipe: Recipe): this => use('overridden', () => ({ recipe }));
    return {
      useValue: (useValue: unknown) => replace({ useValue }),
      useClass: (useClass: unknown) => replace({ useClass }),
      useFactory: (options): this => {
        if (!isObject(options)) throw invalidArgument(`${call}.useFactory()`, '{ factory, inject }', options);
        return replace({ ...options, useFactory: options.factory });
      },
      useMock: (partial: unknown = {}): this => {
        if (!hasFields(partial))
          throw invalidArgument(`${call}.useMock()`, 'an object or a function (useValue takes anything)', partial);
        const passing = PASS_THROUGH[isGuardClass(token) ? 'guard' : (GLOBAL_ENHANCER_TOKENS.get(token) ?? target)];
        const members = passing && isPlainObject(partial) ? withDefaults(passing, partial) : partial;
        return use('mocked', (doubles) => ({
          recipe: valueOnDemand(() => doubles.partial(token, members, false)),
          replaces: (original) => doubles.noteReal(token, original),
        }));
      },
      useSpy: () =>
        use('overridden', (doubles) => {
          const spies = doubles.spies(token);
          return { wrap: (real, kind): unknown => spies.on(real, kind), allInstances: () => spies.all() };
        }),
      wrap: (wrapper): this => {
        expectFunction(`${call}.wrap()`, wrapper);
        return use('overridden', () => ({ wrap: (real): unknown => checkWrapped(token, wrapper(real as T)) }));
      },
    };
  }
}

/** @internal */
export function createBuilder<K extends Runner>(
  library: LoadLibrary,
  metadata: ModuleMetadata,
  options: TestingModuleOptions = {},
): TestingModuleBuilder<K> {
  if (!isObject(metadata)) {
    throw invalidArgument('createTestingModule()', 'module metadata, as in { imports: [AppModule] }', metadata);
  }
  unstubbedOf(options);
  if (options.platform !== undefined)
    expectOneOf('The option `platform`', ['express', 'fastify', 'none'], options.platform);
  return new TestingModuleBuilder({
    library,
    metadata: { ...metadata },
    place: callersPlace(),
    options,
    overrides: [],
    listeners: [],
    appSetups: [],
  });
}
