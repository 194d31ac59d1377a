import type { ModuleNode } from '../graph/model';
import { nestMajor } from './packages';

/** Nest 10 merges dynamic modules with equal contents. Later majors do so only on request. */
export function mergesEqualModules(algorithm: string | undefined): boolean {
  return algorithm ? algorithm === 'deep-hash' : (nestMajor() ?? Infinity) <= 10;
}

/**
 * `@nestjs/config` fills one store from providers that nothing injects, and a feature's `ConfigService` may wait
 * for the root's. So its module is needed whole.
 */
export function implicitTokens({ imports, providers }: ModuleNode): unknown[] {
  return imports.some(({ type }) => type.name === 'ConfigHostModule') ? [...providers.keys()] : [];
}
