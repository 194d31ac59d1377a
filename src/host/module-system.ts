/** How a test runner's modules differ from Node's. */
export interface ModuleSystem {
  /** The spec file that is running. */
  specFile(): string | undefined;
  /** Calls `require` such that it finds these modules, by path, although the runner has forgotten them. A promise that it gives is waited for. */
  requireBeside?(require: () => unknown, loaded: ReadonlyMap<string, unknown>): unknown;
  /** Whether `require` links an ES module by itself, so that `requireBeside` does not reach its imports. */
  readonly linksEsm?: boolean;
  /** Whether the modules that are loaded now may be forgotten before nestbox gets another turn. */
  forgetsSoon?(): boolean;
  /** Loads a file although the spec has mocked it. */
  readonly requireActual?: (path: string) => unknown;
  /** Runs `work` before the spec file's first test, if that is still to come. */
  beforeTests?(work: () => unknown): void;
  /** Imports an ES module as the spec would. */
  import(path: string): Promise<unknown>;
}
