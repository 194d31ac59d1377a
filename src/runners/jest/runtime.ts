// The module that Jest's `runtime` option names. Jest makes one runtime for each spec file.
import { createRequire } from 'node:module';
import { internalsOf } from './internals';
import { Loader, type Resolver, type Sandbox } from './loader';
import { tuneV8 } from './v8-flags';
import { WorkerCache } from './worker-cache';

interface ProjectConfig {
  readonly injectGlobals: boolean;
  readonly sandboxInjectedGlobals: readonly string[];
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

/** Jest has a resolver for each project, and makes a new one when files change in watch mode. */
const caches = new WeakMap<Resolver, WorkerCache>();
let hasWarned = false;

tuneV8();

export default class SharingRuntime extends JestRuntime {
  constructor(...args: Arguments) {
    super(...args);
    const [config, environment, resolver, , , coverage, testPath, globalConfig] = args;
    // V8 counts calls for each compiled script, so sharing one would mix up the spec files' counts.
    if (coverage.collectCoverage && coverage.coverageProvider === 'v8') return;
    const internals = /^(29|30)\./.test(version) ? internalsOf(this) : undefined;
    if (!internals) {
      warnOnce();
      return;
    }

    const injected = [...(config.injectGlobals ? ['jest'] : []), ...config.sandboxInjectedGlobals];
    const cache = caches.get(resolver) ?? new WorkerCache();
    caches.set(resolver, cache);
    const isWatching = globalConfig ? globalConfig.watch || globalConfig.watchAll : /--watch/.test(process.argv.join());
    const sandbox: Sandbox = {
      internals,
      resolver,
      environment,
      injected,
      isWatching,
      sourceMaps: () => this.getSourceMaps(),
    };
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

/** Every worker has the same Jest, so the first speaks for all. */
function warnOnce(): void {
  if (hasWarned || Number(process.env.JEST_WORKER_ID) > 1) return;
  hasWarned = true;
  process.stderr.write(
    `nestbox: jest-runtime ${version} is not one that nestbox can speed up, so the specs run on Jest's own.\n`,
  );
}
