import type { Leniency } from '../graph/model';
import { isDecoratedByNest } from '../metadata/classes';
import { OPTIONAL_PARAMS } from '../metadata/keys';
import { read } from '../metadata/reflect';
import { COMMON, isLoaded, nestVersion } from './packages';

function isOlderThan(version: string): boolean {
  return isLoaded(COMMON) && nestVersion()!.localeCompare(version, 'en', { numeric: true }) < 0;
}

/** Mistakes that the installed Nest lets pass, and that passing suites therefore contain. */
export const LENIENCY: Leniency = {
  // Every subclass of passport's AuthGuard inherits an optional first parameter this way.
  isOptional: ({ source }, { key }) =>
    isDecoratedByNest(source) &&
    Boolean(read<unknown[]>(OPTIONAL_PARAMS, source as object)?.includes(key)) &&
    isOlderThan('12'),
  givesShell: () => isOlderThan('11.1.9'),
  ignoresUndefined: (original) => isDecoratedByNest(original) && isOlderThan('12'),
};
