// How Nest's releases differ, in all that nestbox must know without asking Nest's own code.
// For a new release: raise NEWEST_MAJOR, run `npm run test:releases` on it, and add a row for what that shows.
import type { Rules } from '../../graph/plan/rules';

export const OLDEST_MAJOR = 10;
export const NEWEST_MAJOR = 12;

export interface Release extends Rules {
  /** Dynamic modules with equal contents are one module, without being asked to be. */
  readonly mergesEqualModules: boolean;
  /** The middleware and the hooks of global modules come first. */
  readonly globalsComeFirst: boolean;
  /** Any error that has a `statusCode` is answered with it, and not only one of the http-errors package. */
  readonly trustsAnyStatusCode: boolean;
  /** What a class injects by property is started before it. */
  readonly ordersHooksByProperties: boolean;
  /** `DiscoveryService` finds a provider by the class of what a factory or a value gives, too. */
  readonly discoversInstances: boolean;
  /** It finds an overridden provider by its replacement alone, and not by the class that was declared. */
  readonly forgetsOverriddenClass: boolean;
  /** Its packages are ES modules. */
  readonly isEsm: boolean;
}

const OLDEST: Release = {
  mergesEqualModules: true,
  globalsComeFirst: false,
  trustsAnyStatusCode: true,
  ordersHooksByProperties: false,
  discoversInstances: false,
  forgetsOverriddenClass: false,
  isEsm: false,
  inheritsOptional: true,
  ignoresUndefinedOverride: true,
  getsUnconstructed: true,
  ignoresEmptyProvider: true,
  hidesGlobalsFromLazyModules: true,
  keepsFirstScopedClass: false,
  passesOverExportedValues: true,
  sharesNestedTransients: true,
  skipsNestedTransientProperties: true,
  aliasHoldsOneTransient: true,
  checksScopedProviders: true,
  readsEnhancersOfUseClass: false,
  refusesIndirectlyScopedGlobal: false,
  leavesIndirectlyScopedGlobal: true,
  refusesInvalidGlobal: false,
  copiesForwardRefInstances: true,
  classOverrideKeepsScope: true,
  factoryOverrideKeepsScope: true,
};

/** What changed in each release, oldest first. 12.0.0 is older than most of 11.2, so it takes some changes back. */
const CHANGES: Record<string, Partial<Release>> = {
  '10.1.0': { hidesGlobalsFromLazyModules: false },
  '10.2.0': { ignoresEmptyProvider: false },
  '11.0.0': { mergesEqualModules: false, globalsComeFirst: true },
  '11.0.12': { keepsFirstScopedClass: true },
  '11.1.6': { sharesNestedTransients: false },
  '11.1.9': { getsUnconstructed: false },
  '11.1.10': { skipsNestedTransientProperties: false },
  '11.1.20': { checksScopedProviders: false },
  '11.1.29': { passesOverExportedValues: false },
  '11.2.8': { readsEnhancersOfUseClass: true, refusesIndirectlyScopedGlobal: true },
  '11.2.10': { refusesInvalidGlobal: true, aliasHoldsOneTransient: false },
  '12.0.0': {
    isEsm: true,
    inheritsOptional: false,
    trustsAnyStatusCode: false,
    readsEnhancersOfUseClass: false,
    refusesIndirectlyScopedGlobal: false,
    refusesInvalidGlobal: false,
    aliasHoldsOneTransient: true,
  },
  '12.0.2': { discoversInstances: true },
  '12.1.3': { refusesIndirectlyScopedGlobal: true, classOverrideKeepsScope: false },
  '12.2.0': { readsEnhancersOfUseClass: true, checksScopedProviders: true },
  '12.4.0': { ignoresUndefinedOverride: false },
  '12.4.2': { ordersHooksByProperties: true },
  '12.5.0': { refusesInvalidGlobal: true, aliasHoldsOneTransient: false },
  '12.6.2': { forgetsOverriddenClass: true },
  '12.7.0': { factoryOverrideKeepsScope: false },
};

/** Without a version, the newest. */
export function releaseOf(version: string | undefined): Release {
  const numbers = (text: string): number => text.split(/[.-]/, 3).reduce((sum, part) => sum * 1000 + Number(part), 0);
  const applying = Object.entries(CHANGES).filter(([since]) => !version || numbers(version) >= numbers(since));
  return Object.assign({ ...OLDEST }, ...applying.map(([, changes]) => changes)) as Release;
}
