// The module that Jest's `runtime` option names. Jest makes one runtime for each spec file.
import { createRequire } from 'node:module';
import { attempt } from '../../../host/attempt';
import { wrap } from '../../patching';
import { limitHeapGrowth, tuneV8 } from '../../v8-flags';
import type { ProjectConfig } from '../adapter/core';
import { internalsOf } from '../adapter/runtime';
import { rewriteDependency } from './es-modules/compiler';
import { allowModuleSync } from './es-modules/resolve';
import { Loader } from './loader';
import type { Resolver, Sandbox } from './sandbox';
import { skipUnneededProgram } from './type-program';
import { GLOBALS, type Rules, cacheFor } from './worker-cache';

type Coverage = { collectCoverage: boolean; coverageProvider: string };

type Arguments = [
  config: ProjectConfig,
  environment: Sandbox['environment'],
  resolver: Resolver,
  transformer: unknown,
  files: Map<string, string>,
  coverage: Coverage,
  testPath: string,
  globalConfig?: { watch: boolean; watchAll: boolean; testNamePattern?: string },
];

interface Runtime {
  requireModuleOrMock(from: string, name: string): unknown;
  requireInternalModule(from: string, name: string): unknown;
  getSourceMaps(): Map<string, string>;
  getAllV8CoverageInfoCopy(): { result: { url: string } }[];
}

interface RuntimeClass {
  new (...args: Arguments): Runtime;
  shouldInstrument(filename: string, coverage: Coverage, config: ProjectConfig): boolean;
}

// The copy that the runner which loads this file would have used, wherever the package manager has put it.
const requireAsRunner = createRequire(module.parent?.filename ?? __filename);
const JestRuntime = (requireAsRunner('jest-runtime') as { default: RuntimeClass }).default;
const { version } = requireAsRunner('jest-runtime/package.json') as { version: string };

/** A shared file would not see that a spec has replaced one of the globals which it is given as variables. */
const REPLACES_GLOBAL = new RegExp(`\\b(global|globalThis|window)\\b[^\\n.,[]*[.,[]\\s*['"]?(${GLOBALS.join('|')})\\b`);

/** On plain Jest, such a spec file has loaded Nest before any of its own code runs. */
const IMPORTS_BUILDER = /\bfrom\s*['"](@nestjs\/testing|nestbox)['"]/;

function rulesFor(config: ProjectConfig, coverage: Coverage, globals: string[], loadsEsModules: boolean): Rules {
  const countsScripts = coverage.collectCoverage && coverage.coverageProvider === 'v8';
  return {
    globals,
    // V8 counts calls for each compiled script, so sharing one would mix up the spec files' counts.
    mayShare: (filename) => !countsScripts || !JestRuntime.shouldInstrument(filename, coverage, config),
    rewrite: (code, filename) => (loadsEsModules ? rewriteDependency(code, filename, config) : undefined),
  };
}

tuneV8();

export default class SharingRuntime extends JestRuntime {
  constructor(...args: Arguments) {
    const [config, environment, resolver, , files, coverage, testPath, globalConfig] = args;
    const source = files.get(testPath) ?? '';
    const globals = REPLACES_GLOBAL.test(source) ? [] : GLOBALS;
    super(...args);
    limitHeapGrowth();
    const isWatching = globalConfig ? globalConfig.watch || globalConfig.watchAll : /--watch/.test(process.argv.join());
    skipUnneededProgram(config, [testPath, globalConfig?.testNamePattern, coverage.collectCoverage], isWatching);
    const internals = internalsOf(this, version);
    if (!internals) return;

    // A spec that is an ES module has Jest's copy of each package, and must not get a second one.
    const loadsEsModules = !internals.canRequireEsm && !internals.isEsm(testPath);
    if (loadsEsModules) {
      internals.requireEsmAsScript();
      allowModuleSync(resolver);
    }
    // Jest runs a CommonJS library while it links the spec's imports, when a `require` of Nest 12 counts as a cycle.
    if (internals.canRequireEsm && IMPORTS_BUILDER.test(source)) {
      const core = attempt(() =>
        resolver.resolveModule(testPath, '@nestjs/core', { conditions: internals.conditions }),
      );
      if (core && internals.isEsm(core))
        internals.beforeImport(testPath, () => this.requireModuleOrMock(testPath, '@nestjs/core'));
    }
    const rules = rulesFor(config, coverage, globals, loadsEsModules);
    const cache = cacheFor(resolver, [internals.conditions, coverage, loadsEsModules], rules);
    // V8's positions in a rewritten module are not those of its file.
    wrap(this as Runtime, 'getAllV8CoverageInfoCopy', (get) =>
      get().filter(({ result }) => !cache.isEsModule(result.url)),
    );

    const injected = [...(config.injectGlobals ? ['jest'] : []), ...(config.sandboxInjectedGlobals as string[])];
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
  }
}
