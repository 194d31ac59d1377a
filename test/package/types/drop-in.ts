// Checked twice: as it is, which shows that Nest accepts it, and with `@nestjs/testing` changed to `nestbox`.
import { createMock } from '@golevelup/ts-jest';
import {
  type Abstract,
  ConsoleLogger,
  type DynamicModule,
  type HttpServer,
  type INestApplication,
  type INestApplicationContext,
  type INestMicroservice,
  type InjectionToken,
  Logger,
  type LoggerService,
  type LogLevel,
  type ModuleMetadata,
  type Provider,
  Scope,
  ShutdownSignal,
  type Type,
  forwardRef,
} from '@nestjs/common';
import { type AbstractHttpAdapter, ContextIdFactory, ModuleRef, Reflector } from '@nestjs/core';
import { type MicroserviceOptions, Transport } from '@nestjs/microservices';
import { ExpressAdapter, type NestExpressApplication } from '@nestjs/platform-express';
import { FastifyAdapter, type NestFastifyApplication } from '@nestjs/platform-fastify';
import {
  type MockFactory,
  type OverrideBy,
  type OverrideByFactoryOptions,
  Test,
  TestingModule,
  TestingModuleBuilder,
  type TestingModuleOptions,
} from '@nestjs/testing';

/** Compiles only if the value has exactly this type, so `any` does not pass. */
declare function exactly<Expected>(): <Actual>(
  value: Actual,
  ...same: (<X>() => X extends Actual ? 1 : 2) extends <X>() => X extends Expected ? 1 : 2 ? [] : [never]
) => void;

class Cats {
  private readonly names: string[] = [];
  all(): string[] {
    return this.names;
  }
}
abstract class Store {
  abstract read(): string;
}
class Shelf<T> {
  items: T[] = [];
}
class CatsModule {}

export function metadata(given: ModuleMetadata, dynamic: DynamicModule, provider: Provider, type: Type<unknown>): void {
  const options: TestingModuleOptions = { moduleIdGeneratorAlgorithm: 'deep-hash' };
  Test.createTestingModule(given, options);
  Test.createTestingModule({ ...given, providers: [...(given.providers ?? []), provider] });
  Test.createTestingModule({
    imports: [CatsModule, dynamic, Promise.resolve(dynamic), forwardRef(() => CatsModule), type],
    providers: [
      { provide: Store, useClass: Cats, scope: Scope.REQUEST, durable: true },
      { provide: 'all', useFactory: (cats: Cats) => cats.all(), inject: [Cats, { token: 'x', optional: true }] },
      { provide: Symbol(), useExisting: Cats },
      { provide: 'none', useValue: undefined, inject: undefined },
    ],
    exports: [Store, 'all', dynamic, provider],
  });
  const back: ModuleMetadata = {} as Parameters<typeof Test.createTestingModule>[0];
  Test.createTestingModule(back);
}

type Customise = (builder: TestingModuleBuilder) => TestingModuleBuilder;

export async function builders(
  customise: Customise,
  logger: LoggerService,
  dynamic: DynamicModule,
  token: InjectionToken,
): Promise<TestingModule> {
  const mocker: MockFactory = (wanted) => (wanted === Cats ? {} : undefined);
  const factory: OverrideByFactoryOptions = { factory: (cats: Cats) => cats, inject: [Cats] };
  let builder: TestingModuleBuilder = Test.createTestingModule({}).setLogger(logger).setLogger(new Logger());
  const overrides: OverrideBy[] = [builder.overrideProvider(Cats), builder.overrideProvider(token)];
  for (const override of overrides) builder = override.useValue(1);
  for (const kind of ['overrideGuard', 'overridePipe', 'overrideFilter', 'overrideInterceptor'] as const) {
    builder = builder[kind](Cats).useClass(Shelf);
  }
  builder = [Cats, Store, 'name'].reduce((sofar, each) => sofar.overrideProvider(each).useValue({}), builder);
  return customise(builder)
    .overrideProvider<Cats>(new Cats())
    .useFactory(factory)
    .overrideModule(dynamic)
    .useModule(CatsModule)
    .overrideModule(forwardRef(() => CatsModule))
    .useModule(Promise.resolve(dynamic))
    .useMocker(createMock)
    .useMocker(() => createMock())
    .useMocker(mocker)
    .useMocker((wanted?: InjectionToken) => wanted)
    .useMocker((wanted) => (typeof wanted === 'function' ? wanted.name : undefined))
    .compile({ snapshot: true, preview: false });
}

export async function lookups(module: TestingModule, dynamic: DynamicModule, abstract: Abstract<Store>): Promise<void> {
  const contextId = ContextIdFactory.create();
  exactly<Cats>()(module.get(Cats));
  exactly<Cats>()(module.get<Cats>('cats'));
  exactly<Store>()(module.get<Store>(Store));
  exactly<Store>()(module.get<Store>(abstract));
  exactly<Shelf<string>>()(module.get<Shelf<string>>(Shelf));
  exactly<jest.Mocked<Cats>>()(module.get<Cats, jest.Mocked<Cats>>(Cats));
  exactly<Cats>()(module.get(Cats, { strict: false }));
  exactly<Cats[]>()(module.get(Cats, { each: true }));
  exactly<any>()(module.get('cats'));
  exactly<ModuleRef>()(module.get(ModuleRef) as ModuleRef);
  exactly<Reflector>()(module.get(Reflector));
  exactly<Cats>()(await module.resolve(Cats));
  exactly<Cats>()(await module.resolve<Cats>('cats', contextId, { strict: true }));
  exactly<Cats[]>()(await module.resolve(Cats, { id: 1 }, { each: true }));
  exactly<Cats>()(module.select(CatsModule).get(Cats, { strict: true }));
  exactly<Cats>()(module.select<CatsModule>(CatsModule).get(Cats));
  exactly<Cats>()(module.select(dynamic, { abortOnError: false }).get(Cats));

  // The variable's type decides the result, as specs that hold doubles rely on.
  const double: jest.Mocked<Cats> = module.get(Cats);
  const resolved: { all: jest.Mock } = await module.resolve(Cats);
  module.registerRequestByContextId({ double, resolved }, contextId);
  module.registerRequestByContextId<object>({}, contextId);
}

export async function contexts(module: TestingModule, levels: LogLevel[], other: unknown): Promise<void> {
  let context: INestApplicationContext = module;
  await context.close();
  context = module.select(CatsModule);
  await context.close();
  exactly<TestingModule>()(await module.enableShutdownHooks([ShutdownSignal.SIGTERM]).init());
  module.useLogger(false);
  module.useLogger(levels);
  module.useLogger(new ConsoleLogger());
  module.flushLogs();
  if (other instanceof TestingModule) await other.close();
  if (other instanceof TestingModuleBuilder) await other.compile();
}

export function applications(module: TestingModule, adapter: AbstractHttpAdapter, server: HttpServer): void {
  exactly<INestApplication>()(module.createNestApplication());
  exactly<INestApplication>()(module.createNestApplication({ rawBody: true, logger: ['error'] }));
  exactly<INestApplication>()(module.createNestApplication(adapter, { cors: true }));
  exactly<INestApplication>()(module.createNestApplication(server));
  exactly<NestExpressApplication>()(module.createNestApplication<NestExpressApplication>(new ExpressAdapter()));
  exactly<NestFastifyApplication>()(module.createNestApplication<NestFastifyApplication>(new FastifyAdapter()));
  const inferred: NestFastifyApplication = module.createNestApplication(new FastifyAdapter());
  void inferred.inject({ url: '/' });

  exactly<INestMicroservice>()(module.createNestMicroservice<MicroserviceOptions>({ transport: Transport.TCP }));
  module.createNestMicroservice<MicroserviceOptions>({ transport: Transport.TCP, logger: false });
  module.createNestMicroservice({ transport: Transport.TCP, options: { port: 0 } });
  // @ts-expect-error no such option
  module.createNestApplication({ rawBdy: true });
}
