/**
 * The points in which Nest's releases treat a graph differently. nest/installed/releases.ts says which release does what.
 * These values are for code that does not use Nest. They are those of the newest Nest, but more lenient.
 */
export const DEFAULT_RULES = {
  /** A subclass inherits `@Optional()` from its parent's constructor, as every Passport `AuthGuard` does. */
  inheritsOptional: false,
  /** `overrideProvider(Class).useValue(undefined)` leaves the class in place. */
  ignoresUndefinedOverride: false,
  /** `get` gives an unconstructed object for a class that is request-scoped only through what it needs. */
  getsUnconstructed: false,
  /** A provider without `useClass`, `useValue`, `useFactory` or `useExisting` is left out, and not refused. */
  ignoresEmptyProvider: false,
  /** A lazily loaded module cannot inject what global modules export, nor what Nest's core module does. */
  hidesGlobalsFromLazyModules: false,
  /** A scoped class that a module lists after another provider of its token is left out. */
  keepsFirstScopedClass: true,
  /** Of several imports that export a token, one that provides it as a value wins only if it is the last. */
  passesOverExportedValues: false,
  /** A transient that a transient injects is the instance that the consumer of both has. */
  sharesNestedTransients: false,
  /** A transient that a transient injects by property is not constructed. */
  skipsNestedTransientProperties: false,
  /** An alias of a transient is a singleton, and does not give each consumer an instance. */
  aliasHoldsOneTransient: false,
  /** A missing dependency of a scoped provider fails the start, and not only the first request for it. */
  checksScopedProviders: true,
  /** The enhancers of a class are built also when it is provided by `useClass`. */
  readsEnhancersOfUseClass: true,
  /** An `APP_*` provider may not be request-scoped through a dependency alone. */
  refusesIndirectlyScopedGlobal: false,
  /** An `APP_*` provider that is request-scoped through a dependency alone is used without being constructed. */
  leavesIndirectlyScopedGlobal: false,
  /** An `APP_*` guard, interceptor or pipe must have its method. */
  refusesInvalidGlobal: false,
  /** The instance of a class that uses `forwardRef` is always a copy, in which `#private` fields do not work. */
  copiesForwardRefInstances: false,
  /** An override by `useClass` has the scope of what it replaces, and not its own. */
  classOverrideKeepsScope: false,
  /** An override by `useFactory` has the scope of what it replaces, and not its own. */
  factoryOverrideKeepsScope: false,
};

export type Rules = Readonly<typeof DEFAULT_RULES>;
