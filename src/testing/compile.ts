import { Engine, type EngineOptions, type EventType } from '../container/engine';
import { within } from '../container/deadline';
import { letWorkFinish } from '../container/turns';
import { moduleWith } from '../graph/bare';
import type { Binding } from '../graph/model';
import { type AnyOverride, Overrides } from '../graph/overrides';
import { type Steps, run } from '../graph/steps';
import { MODULE_FIELDS } from '../metadata/decorators';
import { NestboxError } from '../metadata/errors';
import type { DynamicModule, InjectionToken, ModuleMetadata, Type } from '../metadata/types';
import { invalidArgument, nameOf } from '../metadata/values';
import { nestBuiltin } from '../nest/builtins';
import { implicitTokens, mergesEqualModules } from '../nest/conventions';
import { Handover } from '../nest/handover';
import { LENIENCY } from '../nest/leniency';
import type { LoggerService } from '../nest/logger';
import { Doubles, type LoadLibrary } from './doubles';
import type { MockFactory, Runner } from './mocked';
import { TestingModule } from './testing-module';
import { Warnings } from './warnings';

/** The second argument of `Test.createTestingModule()`. */
export interface TestingModuleOptions {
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
  readonly options: TestingModuleOptions;
  /** Each compile makes its own doubles. */
  readonly overrides: readonly ((doubles: Doubles) => AnyOverride)[];
  readonly listeners: readonly ((event: ContainerEvent) => void)[];
  /** `true` asks for the default doubles. */
  readonly mocker?: MockFactory | true;
  readonly only?: readonly unknown[];
  readonly logger?: LoggerService;
  readonly strict?: boolean;
}

export async function compile<K extends Runner>(setup: Setup, options: CompileOptions): Promise<TestingModule<K>> {
  const { timeout, preview, snapshot } = options;
  if (timeout !== undefined && !(typeof timeout === 'number' && timeout >= 0)) {
    throw invalidArgument('compile()', 'milliseconds as `timeout`', timeout);
  }
  const engine = engineFor(setup, preview, (...args) => nestBuiltin(handover, ...args));
  const handover: Handover = new Handover(engine, { ...setup.options, preview, snapshot });
  const warnings = new Warnings(engine, setup.strict ?? false);

  const beforeBuild = (): Steps => {
    warnings.afterLink();
    return handover.prepare(setup.logger);
  };
  try {
    for (const field of Object.keys(setup.metadata)) {
      if (MODULE_FIELDS.includes(field)) continue;
      const message = `The testing module has the field ${nameOf(field)}.\nFix: use ${MODULE_FIELDS.join(', ')}.`;
      engine.plan.report('INVALID_MODULE', undefined, [], message);
    }
    const building = run(engine.load(moduleWith('RootTestModule', setup.metadata), beforeBuild));
    // Timers take at most 2³¹ - 1 ms.
    if (building)
      await (timeout === undefined || timeout >= 2 ** 31
        ? building
        : within(timeout, building, () => timedOut(engine, timeout)));
    warnings.afterBuild();
    handover.built();
  } catch (error) {
    await engine.abort();
    throw error;
  }
  engine.closeWithSpecFile();
  await letWorkFinish();
  return new TestingModule(handover, warnings);
}

function engineFor(setup: Setup, preview: boolean | undefined, builtin: EngineOptions['builtin']): Engine {
  const { mocker, only, options, listeners } = setup;
  const doubles = new Doubles(setup.library, mocker === true ? undefined : mocker);
  const decorator = options.instrument?.instanceDecorator;
  const observe = (type: EventType, { token, module, role, kind }: Binding): void => {
    if (type !== 'resolved' && (role === 'module' || role === 'builtin' || kind === 'alias')) return;
    for (const listener of listeners)
      listener({ type, token: token as InjectionToken, module: module.blueprint ?? module.type });
  };
  return new Engine(
    {
      subject: 'the testing module',
      overrides: new Overrides(setup.overrides.map((make) => make(doubles))),
      mocker: mocker && ((token): unknown => (mocker === true ? doubles.for(token) : doubles.fromMocker(token))),
      only,
      implicitTokens,
      leniency: LENIENCY,
      mergesEqualModules: () => mergesEqualModules(options.moduleIdGeneratorAlgorithm),
    },
    { builtin, preview, observe: listeners.length > 0 ? observe : undefined, decorate: decorator && safely(decorator) },
  );
}

/** As in Nest, an instance that the decorator throws on is used as it is. */
function safely(decorator: (instance: unknown) => unknown): (instance: unknown) => unknown {
  return (instance) => {
    try {
      return decorator(instance);
    } catch (error) {
      console.warn('nestbox: instanceDecorator threw, so this instance is not decorated.', error);
      return instance;
    }
  };
}

function timedOut(engine: Engine, ms: number): never {
  const message = `${engine.pending()} still pending after ${ms} ms.`;
  throw new NestboxError(
    'COMPILE_TIMEOUT',
    `${message}\nFix: override it, or leave it out with only(…) or overrideModule(…).`,
  );
}
