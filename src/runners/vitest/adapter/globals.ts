// What Vitest keeps on a worker's global object. The main entry reads this under every runner, so it imports no `vi`.
import type { Fields } from '../../../host/predicates';

export interface ModuleNode {
  readonly meta?: { readonly code?: string; readonly mockedModule?: unknown };
}

export interface VitestGlobals {
  readonly __vitest_worker__: {
    readonly filepath?: string;
    readonly config: { readonly isolate?: boolean; readonly pool?: string; readonly coverage?: Fields };
    /** Adds what is to run before the worker is stopped, once for each function. */
    onCleanup?(listener: () => void): void;
    /** Before Vitest 4. */
    readonly moduleCache?: Map<string, unknown>;
    readonly evaluatedModules: {
      readonly idToModuleMap: Map<string, ModuleNode>;
      invalidateModule(node: ModuleNode): void;
    };
  };
  readonly __vitest_mocker__: {
    importActual(path: string, importer: string | undefined): Promise<unknown>;
    readonly moduleRunner: {
      import(id: string): Promise<Fields>;
      readonly evaluator: { runExternalModule(id: string): Promise<object> };
    };
  };
  __VITEST_COVERAGE__?: object;
}

export const vitestGlobals = globalThis as unknown as VitestGlobals;

export function workerState(): VitestGlobals['__vitest_worker__'] {
  return vitestGlobals.__vitest_worker__;
}

export function vitestMocker(): VitestGlobals['__vitest_mocker__'] {
  return vitestGlobals.__vitest_mocker__;
}

/** What Vitest has been asked to import in this worker. */
export function importedIds(): string[] {
  const { evaluatedModules, moduleCache } = workerState();
  return [...(evaluatedModules?.idToModuleMap ?? moduleCache).keys()];
}
