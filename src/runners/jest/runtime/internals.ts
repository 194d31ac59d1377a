// All that nestbox relies on inside jest-runtime. Up to 30.3 the runtime is one class; from 30.4 it has parts.

export type Registry = Map<string, { exports: unknown; children?: unknown[] }>;

/** What Jest's transformer made of a file. */
export interface Transformed {
  readonly sourceMapPath?: string | null;
  readonly wrapperLength?: number;
}

/** Gives what an expression evaluates to in the spec's realm, or `undefined` if Jest has to compile the code itself. */
type Compile = (code: string, filename: string, toExpression: () => string) => unknown;

/** The key under which Jest 29's wrapper holds a module's function. It shows in stack traces. */
export const WRAPPED = 'Object.<anonymous>';

/** One spec file's runtime, in a form that is the same for every release of Jest. */
export interface Internals {
  /** Where `require` keeps modules now. It is another one inside `isolateModules`. */
  registry(): Registry;
  /** Where Jest keeps its own modules, such as `expect`, which it also loads for each spec file. */
  readonly internalRegistry: Registry;
  /** Whether the spec is running, so that Jest would load a module without complaint. */
  isRunning(): boolean;
  /** Lets `work` load modules between two tests. */
  whileRunning<T>(work: () => T): T;
  isAutomocking(): boolean;
  /** Keyed by the ids of the modules that `jest.mock`, `jest.unmock` and their like have named. */
  readonly explicitMocks: Map<string, boolean>;
  readonly virtualMocks: Map<string, boolean>;
  readonly conditions: readonly string[];
  /** Whether Jest fills `module.children`. */
  readonly recordsChildren: boolean;
  /** By file name. Jest reads the exports of a CommonJS file from here when an ES module imports it. */
  readonly transforms: Map<string, Transformed>;
  /** The code that Jest would run for a file. */
  transform(filename: string): string;
  isEsm(filename: string): boolean;
  mainModule(): unknown;
  requireFor(module: object, isInternalModule: boolean): unknown;
  jestObjectFor(filename: string): unknown;
  /** Sets the file that Jest takes to be running, and gives the one before. A manual mock may require its original. */
  swapRunningFile(filename: string | null): string | null;
  /** Adds the chain of requiring files to a "Cannot find module" error, and throws. */
  rethrow(error: unknown, module: object): never;
  /** Has Jest ask `compile` first, and compile a file itself only if that declines. */
  useCompiler(parameters: readonly string[], compile: Compile): void;
}

interface SingleRuntime {
  _moduleRegistry: Registry;
  _internalModuleRegistry: Registry;
  jestObjectCaches: Map<string, unknown>;
  _createJestObjectFor(filename: string): unknown;
  _isolatedModuleRegistry: Registry | null;
  _explicitShouldMock: Map<string, boolean>;
  _virtualMocks: Map<string, boolean>;
  _shouldAutoMock: boolean;
  _isCurrentlyExecutingManualMock: string | null;
  _mainModule: unknown;
  cjsConditions: string[];
  isTornDown: boolean;
  isInsideTestCode?: boolean;
  _fileTransforms: Map<string, Transformed>;
  transformFile(filename: string): string;
  unstable_shouldLoadAsEsm(filename: string): boolean;
  /** Jest 29 only. */
  wrapCodeInModuleWrapper?(code: string): string;
  _createRequireImplementation(module: object, options: object): unknown;
  handleExecutionError(error: unknown, module: object): never;
  createScriptFromCode: (code: string, filename: string) => unknown;
}

interface SplitRuntime {
  registries: { getActiveCjsRegistry(): Registry; getInternalCjsRegistry(): Registry };
  jestGlobals: { jestObjectFor(filename: string): unknown };
  mockState: { shouldAutoMock: boolean; explicitCjsMock: Map<string, boolean>; virtualCjsMocks: Map<string, boolean> };
  testState: { state: string };
  testMainModule: { current: unknown };
  requireBuilder: { for(module: object, options: object): unknown };
  cjsLoader: { recordChildModule?: unknown };
  _resolution: { cjsConditions: string[]; shouldLoadAsEsm(filename: string): boolean };
  transformCache: { getEntries(): Map<string, Transformed>; transform(filename: string): string };
  executor: {
    currentlyExecutingManualMock: string | null;
    handleExecutionError(error: unknown, module: object): never;
    compile(code: string, filename: string): unknown;
  };
}

const SINGLE_MEMBERS = `_moduleRegistry _isolatedModuleRegistry _explicitShouldMock _virtualMocks _shouldAutoMock
  _isCurrentlyExecutingManualMock _mainModule cjsConditions isTornDown _createRequireImplementation
  handleExecutionError createScriptFromCode _internalModuleRegistry jestObjectCaches _createJestObjectFor
  _fileTransforms transformFile unstable_shouldLoadAsEsm`.split(/\s+/);
const SPLIT_MEMBERS = `registries.getActiveCjsRegistry mockState.shouldAutoMock mockState.explicitCjsMock
  mockState.virtualCjsMocks testState.state testMainModule.current requireBuilder.for cjsLoader _resolution.cjsConditions
  executor.currentlyExecutingManualMock executor.handleExecutionError executor.compile
  registries.getInternalCjsRegistry jestGlobals.jestObjectFor _resolution.shouldLoadAsEsm
  transformCache.getEntries transformCache.transform`.split(/\s+/);

/** `undefined` for a runtime that lacks any member that is used here. */
export function internalsOf(runtime: object): Internals | undefined {
  const has = (path: string): boolean =>
    path.split('.').reduce<unknown>((owner, key) => (owner as Record<string, unknown> | null)?.[key], runtime) !==
    undefined;
  if (SPLIT_MEMBERS.every(has)) return ofSplit(runtime as SplitRuntime);
  return SINGLE_MEMBERS.every(has) ? ofSingle(runtime as SingleRuntime) : undefined;
}

function ofSingle(runtime: SingleRuntime): Internals {
  return {
    registry: () => runtime._isolatedModuleRegistry ?? runtime._moduleRegistry,
    isRunning: () => !runtime.isTornDown && runtime.isInsideTestCode !== false,
    whileRunning: (work) =>
      runtime.isInsideTestCode === false ? withField(runtime, 'isInsideTestCode', true, work) : work(),
    isAutomocking: () => runtime._shouldAutoMock,
    explicitMocks: runtime._explicitShouldMock,
    virtualMocks: runtime._virtualMocks,
    conditions: runtime.cjsConditions,
    recordsChildren: false,
    transforms: runtime._fileTransforms,
    transform: (filename) => runtime.transformFile(filename),
    isEsm: (filename) => runtime.unstable_shouldLoadAsEsm(filename),
    mainModule: () => runtime._mainModule,
    internalRegistry: runtime._internalModuleRegistry,
    requireFor: (module, isInternalModule) => runtime._createRequireImplementation(module, { isInternalModule }),
    jestObjectFor(filename): unknown {
      const jest = runtime._createJestObjectFor(filename);
      runtime.jestObjectCaches.set(filename, jest);
      return jest;
    },
    swapRunningFile(filename): string | null {
      const before = runtime._isCurrentlyExecutingManualMock;
      runtime._isCurrentlyExecutingManualMock = filename;
      return before;
    },
    rethrow: (error, module) => runtime.handleExecutionError(error, module),
    useCompiler(parameters, compile): void {
      const own = runtime.createScriptFromCode.bind(runtime);
      runtime.createScriptFromCode = (code, filename): unknown => {
        if (!runtime.wrapCodeInModuleWrapper)
          return compile(code, filename, () => asFunction(parameters, code)) ?? own(code, filename);
        const wrapper = compile(code, filename, () => {
          // Stack traces stay as they are: later releases of Jest 29 shift the first line by the wrapper's length.
          const shifts = String((Object.getPrototypeOf(runtime) as SingleRuntime).createScriptFromCode).includes(
            'columnOffset',
          );
          const shift = (shifts && runtime._fileTransforms.get(filename)?.wrapperLength) || 0;
          return `0,\n${' '.repeat(shift)}${runtime.wrapCodeInModuleWrapper!(code)}`;
        });
        return wrapper ? { runInContext: () => wrapper } : own(code, filename);
      };
    },
  };
}

function withField<O, K extends keyof O, T>(owner: O, key: K, value: O[K], work: () => T): T {
  const before = owner[key];
  owner[key] = value;
  try {
    return work();
  } finally {
    owner[key] = before;
  }
}

/** The code begins on the expression's second line, which is the one that stack traces count as the first. */
function asFunction(parameters: readonly string[], code: string): string {
  return `(function (${parameters.join()}) {\n${code}\n})`;
}

function ofSplit({ registries, mockState, testState, executor, ...runtime }: SplitRuntime): Internals {
  return {
    registry: () => registries.getActiveCjsRegistry(),
    isRunning: () => testState.state === 'loading' || testState.state === 'inTest',
    whileRunning: (work) => withField(testState, 'state', 'inTest', work),
    isAutomocking: () => mockState.shouldAutoMock,
    explicitMocks: mockState.explicitCjsMock,
    virtualMocks: mockState.virtualCjsMocks,
    conditions: runtime._resolution.cjsConditions,
    recordsChildren: runtime.cjsLoader.recordChildModule !== undefined,
    transforms: runtime.transformCache.getEntries(),
    transform: (filename) => runtime.transformCache.transform(filename),
    isEsm: (filename) => runtime._resolution.shouldLoadAsEsm(filename),
    mainModule: () => runtime.testMainModule.current,
    internalRegistry: registries.getInternalCjsRegistry(),
    requireFor: (module, isInternalModule) => runtime.requireBuilder.for(module, { isInternalModule }),
    jestObjectFor: (filename) => runtime.jestGlobals.jestObjectFor(filename),
    swapRunningFile(filename): string | null {
      const before = executor.currentlyExecutingManualMock;
      executor.currentlyExecutingManualMock = filename;
      return before;
    },
    rethrow: (error, module) => executor.handleExecutionError(error, module),
    useCompiler(parameters, compile): void {
      const own = executor.compile.bind(executor);
      executor.compile = (code, filename): unknown =>
        compile(code, filename, () => asFunction(parameters, code)) ?? own(code, filename);
    },
  };
}
