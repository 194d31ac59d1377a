// The module that Jest's `runtime` option names. Jest makes one runtime for each spec file.
import { createRequire } from 'node:module';
import { fastOption } from '../../options';
import { sayOnce } from '../../run-directory';
import { limitHeapGrowth, tuneV8 } from '../../v8-flags';
import { optionsIn } from '../adopt';
import { eagerMatcher } from '../lazy/eager-matcher';
import { ImportGraph } from '../lazy/import-graph';
import { turnOnLazy } from '../lazy/turn-on-lazy';
import { type Transforms, deferTypeProgram } from './defer-type-program';
import { internalsOf } from './internals';
import { Loader } from './loader';
import type { Resolver, Sandbox } from './sandbox';
import { GLOBALS, cacheFor } from './worker-cache';

interface ProjectConfig {
  readonly globals?: object;
  readonly injectGlobals: boolean;
  readonly rootDir: string;
  readonly sandboxInjectedGlobals: readonly string[];
  readonly setupFiles: readonly string[];
  readonly setupFilesAfterEnv: readonly string[];
  readonly transform?: Transforms;
}

type Arguments = [
  config: ProjectConfig,
  environment: Sandbox['environment'],
  resolver: Resolver,
  transformer: unknown,
  files: Map<string, string>,
  coverage: { collectCoverage: boolean; coverageProvider: string },
  testPath: string,
  globalConfig?: { watch: boolean; watchAll: boolean },
];

interface Runtime {
  requireModuleOrMock(from: string, name: string): unknown;
  requireInternalModule(from: string, name: string): unknown;
  getSourceMaps(): Map<string, string>;
}

// The copy that the runner which loads this file would have used, wherever the package manager has put it.
const requireAsRunner = createRequire(module.parent?.filename ?? __filename);
const JestRuntime = (requireAsRunner('jest-runtime') as { default: new (...args: Arguments) => Runtime }).default;
const { version } = requireAsRunner('jest-runtime/package.json') as { version: string };

/** A shared file would not see that a spec has replaced one of the globals which it is given as variables. */
const REPLACES_GLOBAL = new RegExp(`\\b(global|globalThis|window)\\b[^\\n.,[]*[.,[]\\s*['"]?(${GLOBALS.join('|')})\\b`);

tuneV8();

export default class SharingRuntime extends JestRuntime {
  constructor(...args: Arguments) {
    const [config, environment, resolver, , files, coverage, testPath, globalConfig] = args;
    const replacesGlobal = REPLACES_GLOBAL.test(files.get(testPath) ?? '');
    super(...args);
    limitHeapGrowth();
    deferTypeProgram(config.transform ?? [], environment.global);
    const lazy = fastOption(optionsIn(config)?.lazy);
    if (lazy && coverage.collectCoverage) sayOnce('lazy is off in this run, so that coverage counts every file.');
    // V8 counts calls for each compiled script, so sharing one would mix up the spec files' counts.
    if (coverage.collectCoverage && coverage.coverageProvider === 'v8') return;
    if (replacesGlobal) return;
    const internals = /^(29|30)\./.test(version) ? internalsOf(this) : undefined;
    if (!internals) {
      sayOnce(`jest-runtime ${version} is not one that nestbox can speed up, so the specs run on Jest's own.`);
      return;
    }

    const injected = [...(config.injectGlobals ? ['jest'] : []), ...config.sandboxInjectedGlobals];
    // These decide which file a name means, and what code it has.
    const cache = cacheFor(resolver, [internals.conditions, coverage]);
    const isWatching = globalConfig ? globalConfig.watch || globalConfig.watchAll : /--watch/.test(process.argv.join());
    const sandbox = { internals, resolver, environment, injected, isWatching, sourceMaps: this.getSourceMaps() };
    const loader = new Loader(cache, sandbox, this.requireModuleOrMock.bind(this), false);
    const internalLoader = new Loader(cache, sandbox, this.requireInternalModule.bind(this), true);
    this.requireModuleOrMock = (from, name): unknown => loader.require(from, name);
    this.requireInternalModule = (from, name): unknown => internalLoader.require(from, name);
    internals.useCompiler(
      ['module', 'exports', 'require', '__dirname', '__filename', ...injected],
      (code, filename, toExpression) => {
        const file = filename === testPath ? undefined : cache.compile(code, filename, toExpression);
        return file && loader.instantiate(file);
      },
    );

    if (!lazy || coverage.collectCoverage) return;
    if (internals.isEsm(testPath)) {
      sayOnce('lazy does nothing for spec files that are ES modules.');
      return;
    }
    const isEager = eagerMatcher(lazy.eager ?? [], config.rootDir, requireAsRunner);
    const roots = [...config.setupFiles, ...config.setupFilesAfterEnv, testPath];
    turnOnLazy(this, loader, new ImportGraph(cache, sandbox, isEager), roots);
  }
}
