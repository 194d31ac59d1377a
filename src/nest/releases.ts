// How Nest's releases differ, in all that nestbox must know without asking Nest's own code.
// For a new release: raise NEWEST_MAJOR, run the comparisons on it, and add a row for each difference that they show.
import type { Rules } from '../graph/settings';

export const OLDEST_MAJOR = 10;
export const NEWEST_MAJOR = 12;

export interface Release extends Rules {
  /** Dynamic modules with equal contents are one module, without being asked to be. */
  readonly mergesEqualModules: boolean;
  /** The middleware and the hooks of global modules come first. */
  readonly globalsComeFirst: boolean;
  /** Any error that has a `statusCode` is answered with it, and not only one of the http-errors package. */
  readonly trustsAnyStatusCode: boolean;
  /** Its packages are ES modules. */
  readonly isEsm: boolean;
}

const OLDEST: Release = {
  mergesEqualModules: true,
  globalsComeFirst: false,
  getsUnconstructed: true,
  inheritsOptional: true,
  ignoresUndefinedOverride: true,
  trustsAnyStatusCode: true,
  isEsm: false,
};

/** What changed in each release, oldest first. */
const CHANGES: Record<string, Partial<Release>> = {
  '11.0.0': { mergesEqualModules: false, globalsComeFirst: true },
  '11.1.9': { getsUnconstructed: false },
  '12.0.0': { inheritsOptional: false, ignoresUndefinedOverride: false, trustsAnyStatusCode: false, isEsm: true },
};

/** Without a version, the newest. */
export function releaseOf(version: string | undefined): Release {
  const numbers = (text: string): number => text.split(/[.-]/, 3).reduce((sum, part) => sum * 1000 + Number(part), 0);
  const applying = Object.entries(CHANGES).filter(([since]) => !version || numbers(version) >= numbers(since));
  return Object.assign({ ...OLDEST }, ...applying.map(([, changes]) => changes)) as Release;
}
