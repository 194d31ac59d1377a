import type { Type } from '../../metadata/types';

/** The classes of Nest's packages that are often injected: a member that tells each from a namesake, and its module. */
const CLASSES = new Map<string, [member: string, module: string]>([
  ['ConfigService', ['getOrThrow', 'ConfigModule.forRoot()']],
  ['JwtService', ['verifyAsync', 'JwtModule.register(…)']],
  ['HttpService', ['axiosRef', 'HttpModule']],
  ['SchedulerRegistry', ['addCronJob', 'ScheduleModule.forRoot()']],
  ['DiscoveryService', ['getControllers', 'DiscoveryModule']],
]);

/** What to import for a token of one of Nest's packages. Listing it among the providers would leave it unconfigured. */
export function libraryModuleOf(token: unknown): string | undefined {
  if (token === 'CACHE_MANAGER') return 'CacheModule.register()';
  if (typeof token === 'string') return /^CONFIGURATION\(.+\)$/.test(token) ? 'ConfigModule.forFeature(…)' : undefined;
  const [member, module] = (typeof token === 'function' && CLASSES.get(token.name)) || [];
  return member && member in ((token as Type).prototype ?? {}) ? module : undefined;
}
