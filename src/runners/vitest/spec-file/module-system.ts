import type { ModuleSystem } from '../../../host/module-system';
import { vitestMocker, workerState } from '../adapter/globals';

/** Vitest's modules, among which may be a copy of a package that Node would also load. */
export function vitestModuleSystem(): ModuleSystem | undefined {
  if (!vitestMocker()) return undefined;
  const specFile = (): string | undefined => workerState()?.filepath;
  return { specFile, import: (path) => vitestMocker().importActual(path, specFile()) };
}
