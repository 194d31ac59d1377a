import type { ModuleSystem } from '../../host/module-system';

/** What Vitest keeps on the global object. The main entry serves every runner, so it cannot import `vi`. */
interface Globals {
  __vitest_worker__?: { filepath?: string };
  __vitest_mocker__?: { importActual(path: string, importer: string | undefined): Promise<unknown> };
}

/** Vitest's modules, among which may be a copy of a package that Node would also load. */
export function vitestModuleSystem(): ModuleSystem | undefined {
  const globals = globalThis as Globals;
  if (!globals.__vitest_mocker__) return undefined;
  const specFile = (): string | undefined => globals.__vitest_worker__?.filepath;
  return { specFile, import: (path) => globals.__vitest_mocker__!.importActual(path, specFile()) };
}
