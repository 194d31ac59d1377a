// What nestbox knows of Nest's own packages and of MikroORM, none of which it loads.

/** A pattern for a name, and a method that tells the library's class from a namesake in the application. */
export type Mark = readonly [name: RegExp, method?: string];

/** One way to import a library's module. */
export interface Library {
  /** `$1` and `$2` are the names that the pattern of a string token has captured, and `$Entity` is its group `Entity`. */
  readonly call: string;
  /** Once the call is imported anywhere, the bare class of the module gives the same providers. */
  readonly isShared?: boolean;
  /** The classes that it provides. */
  readonly classes?: readonly Mark[];
  /** The strings and symbols that it provides. Their method is looked for on the type of the parameter. */
  readonly tokens?: readonly Mark[];
  /** The type of those parameters, which is no token, and the decorator that they need. */
  readonly injected?: readonly [type: Mark, decorator: string];
  /** The metadata keys by which it finds providers, and what it calls those. */
  readonly finds?: readonly [keys: RegExp, what: string];
  /** The other classes whose dynamic modules its static methods return. */
  readonly returns?: readonly string[];
}

const REPOSITORY = /^(?<Entity>[A-Z][^_]*)Repository$/;
const NAMED_REPOSITORY = /^([a-z].*)_(?<Entity>[A-Z][^_]*)Repository$/;

/** The first entry that fits a token is taken. */
export const LIBRARIES: readonly Library[] = [
  { call: 'ConfigModule.forRoot()', classes: [[/^ConfigService$/, 'getOrThrow']], isShared: true },
  { call: 'ConfigModule.forFeature(…)', tokens: [[/^CONFIGURATION\(.+\)$/]] },
  { call: 'JwtModule.register(…)', classes: [[/^JwtService$/, 'verifyAsync']] },
  { call: 'HttpModule', classes: [[/^HttpService$/, 'axiosRef']] },
  { call: 'CacheModule.register()', tokens: [[/^CACHE_MANAGER$/]] },
  { call: 'ThrottlerModule.forRoot(…)', tokens: [[/^(THROTTLER:MODULE_OPTIONS|Symbol\(ThrottlerStorage\))$/]] },
  { call: 'ElasticsearchModule.register(…)', classes: [[/^ElasticsearchService$/, 'child']] },
  { call: 'GraphQLModule.forRoot(…)', classes: [[/^GraphQLSchemaHost$/, 'schema']] },
  {
    call: 'DiscoveryModule',
    classes: [
      [/^DiscoveryService$/, 'getControllers'],
      [/^MetadataScanner$/, 'getAllMethodNames'],
    ],
  },
  {
    call: 'TerminusModule',
    classes: [
      [/^Health(Check|Indicator)Service$/, 'check'],
      [/^(Http|TypeOrm|Mongoose|Sequelize|MikroOrm|Prisma|Microservice)HealthIndicator$/, 'pingCheck'],
      [/^MemoryHealthIndicator$/, 'checkRSS'],
      [/^DiskHealthIndicator$/, 'checkStorage'],
    ],
  },
  {
    call: 'EventEmitterModule.forRoot()',
    classes: [
      [/^EventEmitter2?$/, 'emitAsync'],
      [/^EventEmitterReadinessWatcher$/, 'waitUntilReady'],
    ],
    finds: [/^EVENT_LISTENER_METADATA$/, 'event listeners'],
  },
  {
    call: 'ScheduleModule.forRoot()',
    classes: [[/^SchedulerRegistry$/, 'addCronJob']],
    finds: [/^SCHEDULER?_(TYPE|NAME|(CRON|INTERVAL|TIMEOUT)_OPTIONS)$/, 'scheduled jobs'],
  },
  {
    call: 'CqrsModule.forRoot()',
    classes: [
      [/^(Command|Query|Event|UnhandledException)Bus$/, 'useDefaultPublisher'],
      [/^EventPublisher$/, 'mergeObjectContext'],
    ],
    finds: [/^__((command|query|events)Handler|saga)__$/, 'handlers'],
  },
  {
    call: 'BullModule.registerQueue({ name: $1 })',
    tokens: [[/^BullQueue_(.*)$/s]],
    injected: [[/^Queue$/, 'addBulk'], '@InjectQueue(name)'],
    finds: [/^bull(mq)?:/, 'processors'],
  },
  { call: 'BullModule.registerFlowProducer({ name: $1 })', tokens: [[/^BullFlowProducer_(.*)$/s]] },
  {
    call: 'ClientsModule.register([{ name: $1, … }])',
    tokens: [[/^(.*)$/s, 'createObserver']],
    injected: [[/^Client(Proxy|Kafka|RMQ|Nats|Redis|Mqtt|TCP)$/, 'createObserver'], '@Inject(name)'],
  },
  {
    call: 'TypeOrmModule.forRoot(…)',
    classes: [
      [/^(DataSource|Connection)$/, 'createQueryRunner'],
      [/^EntityManager$/, 'findOneByOrFail'],
    ],
  },
  {
    call: 'TypeOrmModule.forRoot({ name: $1, … })',
    tokens: [
      [/^(.+)DataSource$/, 'createQueryRunner'],
      [/^(.+)EntityManager$/, 'findOneByOrFail'],
    ],
  },
  { call: 'TypeOrmModule.forFeature([$Entity])', tokens: [[REPOSITORY, 'findOneByOrFail']] },
  { call: 'TypeOrmModule.forFeature([$Entity], $1)', tokens: [[NAMED_REPOSITORY, 'findOneByOrFail']] },
  {
    call: 'TypeOrmModule.forFeature(…)',
    tokens: [[/.Repository$/, 'findOneByOrFail']],
    injected: [[/^(Tree|Mongo)?Repository$/, 'findOneByOrFail'], '@InjectRepository(Entity)'],
  },
  {
    call: 'MongooseModule.forRoot(…)',
    tokens: [[/^DatabaseConnection$/]],
    injected: [[/^(Native)?Connection$/, 'openUri'], '@InjectConnection()'],
  },
  { call: 'MongooseModule.forRoot(…, { connectionName: $1 })', tokens: [[/^(.+)Connection$/, 'openUri']] },
  {
    call: 'MongooseModule.forFeature([{ name: $2, schema: … }], $1)',
    tokens: [[/^(.+)Connection\/(.+)Model$/, '$model']],
  },
  {
    call: 'MongooseModule.forFeature([{ name: $1, schema: … }])',
    tokens: [[/^(.+)Model$/, '$model']],
    injected: [[/^Model$/, '$model'], '@InjectModel(name)'],
  },
  { call: 'SequelizeModule.forRoot(…)', classes: [[/^Sequelize$/, 'addModels']] },
  { call: 'SequelizeModule.forRoot({ name: $1, … })', tokens: [[/^(.+)Connection$/, 'addModels']] },
  { call: 'SequelizeModule.forFeature([$Entity])', tokens: [[REPOSITORY, 'increment']] },
  { call: 'SequelizeModule.forFeature([$Entity], $1)', tokens: [[NAMED_REPOSITORY, 'increment']] },
  {
    call: 'MikroOrmModule.forRoot(…)',
    classes: [
      [/MikroORM$/, 'discoverEntity'],
      [/EntityManager$/, 'getUnitOfWork'],
    ],
    returns: ['MikroOrmCoreModule', 'MikroOrmMiddlewareModule'],
  },
  {
    call: 'MikroOrmModule.forFeature(…)',
    tokens: [[/.Repository/, 'nativeUpdate']],
    injected: [[/^(Sql|Mongo)?EntityRepository$/, 'nativeUpdate'], '@InjectRepository(Entity)'],
  },
];

export function moduleOf({ call }: Library): string {
  return call.split('.')[0]!;
}

/** Whether a module of the class `type` is what a static method of `owner` has returned. */
export function isReturnedBy(type: unknown, owner: unknown): boolean {
  if (typeof type !== 'function' || typeof owner !== 'function') return false;
  return LIBRARIES.some((it) => it.returns?.includes(type.name) && moduleOf(it) === owner.name);
}
