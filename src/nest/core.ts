import { CORE_FILES, type Core, type Internals } from './internals';
import { COMMON, CORE, checkNestMajor, load } from './packages';

/** The user's `@nestjs/core`. */
export function loadCore(purpose: string): Core {
  checkNestMajor(purpose);
  load(COMMON, purpose);
  return load(CORE, purpose);
}

export function internal<K extends keyof Internals>(name: K): Internals[K] {
  return load<Internals>(CORE_FILES[name], 'nestbox')[name];
}
