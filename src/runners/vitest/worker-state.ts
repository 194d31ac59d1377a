/** A module that Vitest has run or has had Node load. */
export interface ModuleNode {
  readonly id: string;
  readonly meta?: { readonly code?: string; readonly mockedModule?: unknown };
}

interface WorkerState {
  readonly config: { readonly isolate?: boolean; readonly pool?: string };
  readonly moduleCache?: Map<string, unknown>;
  readonly evaluatedModules: {
    readonly idToModuleMap: Map<string, ModuleNode>;
    invalidateModule(node: ModuleNode): void;
  };
}

/** What Vitest keeps on the global object for the spec file that is running. */
export function workerState(): WorkerState {
  return (globalThis as unknown as { __vitest_worker__: WorkerState }).__vitest_worker__;
}

/** What Vitest has been asked to import in this worker. Before Vitest 4, it keeps that in `moduleCache`. */
export function importedIds(): string[] {
  const { evaluatedModules, moduleCache } = workerState() as Partial<WorkerState>;
  return [...(evaluatedModules?.idToModuleMap ?? moduleCache!).keys()];
}
