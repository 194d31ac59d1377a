// The class that Jest's `runtime` option names, and what Jest makes one with for each spec file.
import type { Context } from 'node:vm';
import type { AnyFunction, Fields } from '../../../host/predicates';
import { type Methods, beforeCall } from '../../../host/patching';
import { missingMember } from '../../release-check';
import type { ProjectConfig } from './core';
import { deferBabelInSandbox } from './defer-babel';
import { instrumentFaster } from './istanbul';
import { isKnownJest } from './releases';
import { resolveFaster } from './resolve-faster';
import { type JestResolver, RESOLVER_MEMBERS, Resolver } from './resolver';
import { type Internals, internalsOf, missingInRuntime } from './runtime';

export interface Coverage {
  readonly collectCoverage: boolean;
  readonly coverageProvider: string;
}

type Arguments = [
  config: ProjectConfig,
  environment: Sandbox['environment'],
  resolver: JestResolver,
  transformer: Record<'transform' | 'transformAsync', AnyFunction>,
  files: Map<string, string>,
  coverage: Coverage,
  testPath: string,
  globalConfig?: { watch: boolean; watchAll: boolean; testNamePattern?: string },
];

export interface RuntimeClass {
  new (...args: Arguments): object;
  shouldInstrument(filename: string, coverage: Coverage, config: ProjectConfig): boolean;
}

/** One spec file's surroundings. */
export interface Sandbox {
  readonly runtime: object;
  readonly internals: Internals;
  readonly resolver: Resolver;
  readonly transformer: Methods;
  readonly environment: { readonly global: Fields; getVmContext(): Context | null };
  readonly config: ProjectConfig;
  readonly coverage: Coverage;
  /** Whether V8 counts the calls of a file's code. It holds on to no sandbox. */
  readonly isCountedByV8: (filename: string) => boolean;
  readonly specFile: string;
  readonly specSource: string;
  readonly testNamePattern: string | undefined;
  /** The names of what each file is passed after `__filename`: `jest`, and globals that the config lists. */
  readonly injected: readonly string[];
  readonly isWatching: boolean;
}

const ARGUMENTS = '0.sandboxInjectedGlobals 1.getVmContext 4.get 5.coverageProvider 6.length';
const FALLBACK = "the specs run on Jest's own runtime, where ES modules and import() need --experimental-vm-modules";

/** A subclass of the runtime that `load` finds. Unless nestbox does not know that one, each instance goes to `prepare`. */
export function extendRuntime(load: NodeJS.Require, prepare: (sandbox: Sandbox) => void): RuntimeClass {
  const JestRuntime = classIn(load('jest-runtime'));
  const { version } = load('jest-runtime/package.json') as { version: string };
  return class extends JestRuntime {
    constructor(...args: Arguments) {
      super(...args);
      const missing =
        missingInRuntime(this) ?? missingMember(args, ARGUMENTS) ?? missingMember(args[2], RESOLVER_MEMBERS);
      if (!isKnownJest(version, missing, FALLBACK)) return;
      instrumentFaster(args[3], load);
      resolveFaster(args[2], load, version);
      deferBabelInSandbox(this, version);
      prepare(sandboxOf(this, args, JestRuntime));
    }
  };
}

function sandboxOf(runtime: object, args: Arguments, type: RuntimeClass): Sandbox {
  const internals = internalsOf(runtime);
  const [config, environment, resolver, transformer, files, coverage, specFile, globalConfig] = args;
  const usesV8 = coverage.collectCoverage && coverage.coverageProvider === 'v8';
  return {
    runtime,
    internals,
    resolver: new Resolver(resolver, internals),
    transformer,
    environment,
    config,
    coverage,
    isCountedByV8: (filename) => usesV8 && type.shouldInstrument(filename, coverage, config),
    specFile,
    specSource: files.get(specFile) ?? '',
    testNamePattern: globalConfig?.testNamePattern,
    injected: [...(config.injectGlobals ? ['jest'] : []), ...(config.sandboxInjectedGlobals as string[])],
    isWatching: globalConfig ? globalConfig.watch || globalConfig.watchAll : /--watch/.test(process.argv.join()),
  };
}

/** What a watcher is told of a spec file. It gives the runtime's path, unless that is Jest's own, and a listener. */
type Watcher = (config: ProjectConfig, specFile: string) => { runtime?: string; onLoad(filename: string): void };

/** Stands in for a runtime's class, and tells of each file that a spec loads. Jest calls the result with `new`. */
export function watchRuntime(runner: NodeJS.Module, watch: Watcher): (...args: Arguments) => object {
  return function WatchedRuntime(...args) {
    const [config, , , transformer, , , specFile] = args;
    const watcher = watch(config, specFile);
    // Each file passes through these, also one that needs no transform.
    for (const method of ['transform', 'transformAsync'] as const)
      beforeCall(transformer, method, ([filename]) => watcher.onLoad(String(filename)));
    return new (classIn(runner.require(watcher.runtime ?? 'jest-runtime')))(...args);
  };
}

function classIn(exports: unknown): RuntimeClass {
  return ((exports as Fields).default ?? (exports as Fields).Runtime ?? exports) as RuntimeClass;
}
