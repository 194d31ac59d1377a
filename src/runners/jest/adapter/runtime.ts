// All that nestbox relies on inside jest-runtime. Up to 30.3 the runtime is one class; from 30.4 it has parts.
import * as vm from 'node:vm';
import type { AnyFunction, Fields } from '../../../host/predicates';
import { beforeCall, wrap } from '../../../host/patching';
import { missingMember } from '../../release-check';
import { hasVmRequire } from './sandbox';

/** Whether Node was started with --experimental-vm-modules. */
export const HAS_VM_MODULES = 'SourceTextModule' in vm;

export type Registry = Map<string, { exports: unknown; children?: unknown[] }>;

/** What Jest's transformer made of a file. */
export interface Transformed {
  readonly code: string;
  readonly sourceMapPath?: string | null;
  readonly wrapperLength?: number;
}

/** Gives what an expression evaluates to in the spec's realm, or `undefined` if Jest has to compile the code itself. */
type Compile = (code: string, filename: string, toExpression: () => string) => unknown;

/** The key under which Jest 29's wrapper holds a module's function. It shows in stack traces. */
const WRAPPED = 'Object.<anonymous>';

export type Require = (from: string, name: string) => unknown;

/** One spec file's runtime, in a form that is the same for every release of Jest. */
export interface Internals extends ByRelease {
  /** The path of each loaded file's source map. */
  readonly sourceMaps: Map<string, string>;
  /** The `require` that Jest has for the spec's modules, or for its own. */
  ownRequire(isInternal: boolean): Require;
  replaceRequire(isInternal: boolean, require: Require): void;
  /** Requires a module just before Jest imports a file that is an ES module. */
  requireBeforeImport(filename: string, name: string): void;
  /** Has automock read what `standIn` gives for a value. */
  automockAs(standIn: (value: unknown) => unknown): void;
  keepFromV8Coverage(isLeftOut: (filename: string) => boolean): void;
  /** Runs `work` once the spec file has ended, and Jest has put back what it had spied on. */
  afterTeardown(work: () => void): void;
  /** Has `take` make a result's coverage from Istanbul's global. It is given Jest's own way to copy a value. */
  copyCoverageWith(take: (all: unknown, copy: (value: unknown) => unknown) => unknown): void;
}

interface ByRelease {
  /** Where `require` keeps modules now. It is another one inside `isolateModules`. */
  registry(): Registry;
  /** Where Jest keeps its own modules, such as `expect`, which it also loads for each spec file. */
  readonly internalRegistry: Registry;
  /** Whether the spec is running, so that Jest would load a module without complaint. */
  isRunning(): boolean;
  isAutomocking(): boolean;
  /** Keyed by the ids of the modules that `jest.mock`, `jest.unmock` and their like have named. */
  readonly explicitMocks: Map<string, boolean>;
  readonly virtualMocks: Map<string, boolean>;
  /** The export conditions of this spec file's `require`. */
  readonly conditions: string[];
  /** Whether Jest fills `module.children`. */
  readonly recordsChildren: boolean;
  /** By file name. Jest reads the exports of a CommonJS file from here when an ES module imports it. */
  readonly transforms: Map<string, Transformed>;
  isEsm(filename: string): boolean;
  readonly canRequireEsm: boolean;
  /** With --experimental-vm-modules, Jest refuses to require an ES module before it has asked the compiler. This stops that. */
  requireEsmAsScript(): void;
  mainModule(): unknown;
  requireFor(module: object, isInternalModule: boolean): unknown;
  jestObjectFor(filename: string): unknown;
  /** Sets the file that Jest takes to be running, and gives the one before. A manual mock may require its original. */
  swapRunningFile(filename: string | null): string | null;
  /** Adds the chain of requiring files to a "Cannot find module" error, and throws. */
  rethrow(error: unknown, module: object): never;
  /** Has Jest ask `compile` first, and compile a file itself only if that declines. */
  useCompiler(parameters: readonly string[], compile: Compile): void;
  /** Has each file's code go through `change` on its way to the compiler. */
  changeCode(change: (code: string, filename: string) => string): void;
}

type Requires = Record<'requireModuleOrMock' | 'requireInternalModule', Require>;

interface AnyRuntime extends Requires {
  _moduleMocker: { getMetadata(value: unknown, ...rest: unknown[]): unknown };
  unstable_importModule(filename: string, ...rest: unknown[]): unknown;
  getSourceMaps(): Map<string, string>;
  readonly _environment: { readonly global: { __coverage__?: unknown } };
  getAllCoverageInfoCopy(): unknown;
  teardown(): void;
  getAllV8CoverageInfoCopy(): { result: { url: string } }[];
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
  requireModule(...args: unknown[]): unknown;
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
  cjsLoader: { recordChildModule?: unknown; requireEsm?: unknown; requireModule(...args: unknown[]): unknown };
  _resolution: { cjsConditions: string[]; shouldLoadAsEsm(filename: string): boolean };
  transformCache: { getEntries(): Map<string, Transformed> };
  executor: {
    currentlyExecutingManualMock: string | null;
    handleExecutionError(error: unknown, module: object): never;
    compile(code: string, filename: string): unknown;
  };
}

const MEMBERS = `requireModuleOrMock requireInternalModule _moduleMocker.getMetadata unstable_importModule getSourceMaps
  getAllV8CoverageInfoCopy getAllCoverageInfoCopy _environment.global teardown`;
const SINGLE_MEMBERS = `_moduleRegistry _isolatedModuleRegistry _explicitShouldMock _virtualMocks _shouldAutoMock
  _isCurrentlyExecutingManualMock _mainModule cjsConditions isTornDown _createRequireImplementation
  handleExecutionError createScriptFromCode _internalModuleRegistry jestObjectCaches _createJestObjectFor
  _fileTransforms requireModule unstable_shouldLoadAsEsm`;
const SPLIT_MEMBERS = `registries.getActiveCjsRegistry mockState.shouldAutoMock mockState.explicitCjsMock
  mockState.virtualCjsMocks testState.state testMainModule.current requireBuilder.for _resolution.cjsConditions
  executor.currentlyExecutingManualMock executor.handleExecutionError executor.compile
  registries.getInternalCjsRegistry jestGlobals.jestObjectFor _resolution.shouldLoadAsEsm
  transformCache.getEntries cjsLoader.requireModule`;

export function missingInRuntime(runtime: object): string | undefined {
  return missingMember(runtime, `${MEMBERS} ${'registries' in runtime ? SPLIT_MEMBERS : SINGLE_MEMBERS}`);
}

export function internalsOf(given: object): Internals {
  const runtime = given as AnyRuntime;
  const requireName = (isInternal: boolean): keyof Requires =>
    isInternal ? 'requireInternalModule' : 'requireModuleOrMock';
  return {
    ...('registries' in given ? ofSplit(given as SplitRuntime) : ofSingle(given as SingleRuntime)),
    sourceMaps: runtime.getSourceMaps(),
    ownRequire: (isInternal) => runtime[requireName(isInternal)].bind(runtime),
    replaceRequire: (isInternal, require) => Reflect.set(runtime, requireName(isInternal), require),
    requireBeforeImport: (filename, name) =>
      beforeCall(runtime, 'unstable_importModule', ([imported]) => {
        if (imported === filename) runtime.requireModuleOrMock(filename, name);
      }),
    automockAs: (standIn) =>
      wrap(runtime._moduleMocker, 'getMetadata', (read, [value, ...rest]) => read(standIn(value), ...rest)),
    keepFromV8Coverage: (isLeftOut) =>
      wrap(runtime, 'getAllV8CoverageInfoCopy', (get) => get().filter(({ result }) => !isLeftOut(result.url))),
    afterTeardown: (work) =>
      wrap(runtime, 'teardown', (teardown) => {
        teardown();
        work();
      }),
    copyCoverageWith: (take) =>
      wrap(runtime, 'getAllCoverageInfoCopy', (own) => {
        const { global } = runtime._environment;
        const all = global.__coverage__;
        if (!all) return own();
        try {
          return take(all, (value) => {
            global.__coverage__ = value;
            return own();
          });
        } finally {
          global.__coverage__ = all;
        }
      }),
  };
}

/** The function of a module, from what its compiled code evaluates to. */
export function unwrap(compiled: unknown): AnyFunction {
  return (typeof compiled === 'function' ? compiled : (compiled as Fields)[WRAPPED]) as AnyFunction;
}

/** Has the question "is this an ES module?" answered with no while `requireModule` runs. */
function hideEsm<K extends string>(
  loader: Pick<SingleRuntime, 'requireModule'>,
  owner: Record<K, (filename: string) => boolean>,
  question: K,
): void {
  if (!HAS_VM_MODULES) return;
  let depth = 0;
  wrap(
    owner as Record<string, (filename: string) => boolean>,
    question as string,
    (ask, [file]) => depth === 0 && ask(file),
  );
  wrap(loader, 'requireModule', (require, args) => {
    depth++;
    try {
      return require(...args);
    } finally {
      depth--;
    }
  });
}

function ofSingle(runtime: SingleRuntime): ByRelease {
  return {
    registry: () => runtime._isolatedModuleRegistry ?? runtime._moduleRegistry,
    isRunning: () => !runtime.isTornDown && runtime.isInsideTestCode !== false,
    isAutomocking: () => runtime._shouldAutoMock,
    explicitMocks: runtime._explicitShouldMock,
    virtualMocks: runtime._virtualMocks,
    conditions: runtime.cjsConditions,
    recordsChildren: false,
    transforms: runtime._fileTransforms,
    canRequireEsm: false,
    requireEsmAsScript: () => hideEsm(runtime, runtime, 'unstable_shouldLoadAsEsm'),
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
    changeCode: (change) => wrap(runtime, 'createScriptFromCode', (own, args) => own(change(...args), args[1])),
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
        if (!wrapper) return own(code, filename);
        return { runInContext: () => (typeof wrapper === 'function' ? { [WRAPPED]: wrapper } : wrapper) };
      };
    },
  };
}

/** The code begins on the expression's second line, which is the one that stack traces count as the first. */
function asFunction(parameters: readonly string[], code: string): string {
  return `(function (${parameters.join()}) {\n${code}\n})`;
}

function ofSplit({ registries, mockState, testState, executor, ...runtime }: SplitRuntime): ByRelease {
  return {
    registry: () => registries.getActiveCjsRegistry(),
    isRunning: () => testState.state === 'loading' || testState.state === 'inTest',
    isAutomocking: () => mockState.shouldAutoMock,
    explicitMocks: mockState.explicitCjsMock,
    virtualMocks: mockState.virtualCjsMocks,
    conditions: runtime._resolution.cjsConditions,
    recordsChildren: runtime.cjsLoader.recordChildModule !== undefined,
    transforms: runtime.transformCache.getEntries(),
    canRequireEsm: 'requireEsm' in runtime.cjsLoader && hasVmRequire(),
    requireEsmAsScript: () => hideEsm(runtime.cjsLoader, runtime._resolution, 'shouldLoadAsEsm'),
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
    changeCode: (change) => wrap(executor, 'compile', (own, args) => own(change(...args), args[1])),
    useCompiler(parameters, compile): void {
      const own = executor.compile.bind(executor);
      executor.compile = (code, filename): unknown =>
        compile(code, filename, () => asFunction(parameters, code)) ?? own(code, filename);
    },
  };
}
