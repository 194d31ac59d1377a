import type { Leniency } from '../graph/model';
import { isDecoratedByNest } from '../metadata/classes';
import { OPTIONAL_PARAMS } from '../metadata/keys';
import { read } from '../metadata/reflect';
import { COMMON, load, nestMajor } from './packages';

function isOlderThan(version: string): boolean {
  if ((nestMajor() ?? Infinity) >= 12) return false;
  const installed = load<{ version: string }>(`${COMMON}/package.json`, 'nestbox').version;
  return installed.localeCompare(version, 'en', { numeric: true }) < 0;
}

/** Mistakes that the installed Nest lets pass, and that passing suites therefore contain. Asked only on a failure. */
export const LENIENCY: Leniency = {
  // Every subclass of passport's AuthGuard inherits an optional first parameter this way.
  isOptional: ({ source }, { key }) =>
    isDecoratedByNest(source) &&
    Boolean(read<unknown[]>(OPTIONAL_PARAMS, source as object)?.includes(key)) &&
    isOlderThan('12'),
  givesShell: ({ source }) => isDecoratedByNest(source) && isOlderThan('11.1.9'),
};
