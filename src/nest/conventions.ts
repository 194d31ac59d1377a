import type { ModuleNode } from '../graph/model';
import { nestMajor } from './packages';

/** Nest 10 merges dynamic modules with equal contents. Later majors do so only on request. */
export function mergesEqualModules(algorithm: string | undefined): boolean {
  return algorithm ? algorithm === 'deep-hash' : (nestMajor() ?? Infinity) <= 10;
}

/** `@nestjs/config` fills `ConfigService` from a provider that nothing injects. */
export function implicitTokens({ providers }: ModuleNode): unknown[] {
  return [...providers.keys()].filter(
    (token) => typeof token === 'symbol' && token.description === 'CONFIGURATION_LOADER',
  );
}
