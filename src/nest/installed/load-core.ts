import { CORE_FILES, type Core, type Internals } from './internals';
import { COMMON, CORE, checkNestMajor, exists, load } from './packages';

/** The user's `@nestjs/core`. */
export function loadCore(purpose: string): Core {
  checkNestMajor(purpose);
  load(COMMON, purpose);
  return load(CORE, purpose);
}

/** `undefined` if the installed release does not have it. */
export function internal<K extends keyof Internals>(name: K): Internals[K] {
  const file = CORE_FILES[name];
  return (exists(file) ? load<Internals>(file, 'nestbox')[name] : undefined) as Internals[K];
}
