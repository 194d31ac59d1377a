import { hasFields } from '../../metadata/predicates';

/** The classes of Nest's packages that are often injected: a member that tells each from a namesake, and its module. */
const CLASSES = new Map<string, [member: string, module: string]>([
  ['ConfigService', ['getOrThrow', 'ConfigModule.forRoot()']],
  ['JwtService', ['verifyAsync', 'JwtModule.register(…)']],
  ['HttpService', ['axiosRef', 'HttpModule']],
  ['SchedulerRegistry', ['addCronJob', 'ScheduleModule.forRoot()']],
  ['DiscoveryService', ['getControllers', 'DiscoveryModule']],
]);

/** Their string tokens. Where an application may have a namesake, a member of the parameter's type tells them apart. */
const STRINGS: [token: RegExp, module: string, member?: string][] = [
  [/^CACHE_MANAGER$/, 'CacheModule.register()'],
  [/^CONFIGURATION\(.+\)$/, 'ConfigModule.forFeature(…)'],
  [/^BullQueue_/, 'BullModule.registerQueue(…)'],
  [/.Repository$/, 'TypeOrmModule.forFeature(…)', 'findOneByOrFail'],
  [/.Model$/, 'MongooseModule.forFeature(…)', '$model'],
];

const has = (type: unknown, member: string): boolean => hasFields(type) && member in ((type.prototype as object) ?? {});

/** What to import for a token of one of Nest's packages. Listing it among the providers would leave it unconfigured. */
export function libraryModuleOf(token: unknown, type: unknown): string | undefined {
  if (typeof token === 'string')
    return STRINGS.find(([pattern, , member]) => pattern.test(token) && (!member || has(type, member)))?.[1];
  const [member, module] = (typeof token === 'function' && CLASSES.get(token.name)) || [];
  return member && has(token, member) ? module : undefined;
}
