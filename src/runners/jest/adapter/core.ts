// Jest's main process: how it reads configs, and hands them to the spec files.
import { Module, createRequire } from 'node:module';
import { type Fields, isObject } from '../../../host/predicates';
import { beforeCall, wrap } from '../../../host/patching';
import { missingMember } from '../../release-check';
import { isKnownJest } from './releases';

/** A project's config as Jest has normalized it. */
export interface ProjectConfig extends Readonly<Fields> {
  readonly rootDir: string;
  readonly globals: Fields;
  readonly moduleNameMapper: readonly (readonly [pattern: string, target: string | readonly string[]])[];
  readonly setupFilesAfterEnv: readonly string[];
  readonly transform?: readonly (readonly [pattern: string, path: string, ...options: unknown[]])[];
  readonly runtime?: string;
  /** Whether the main process takes counts in place of Istanbul's whole data. */
  readonly nestboxCounts?: true;
}

export interface Context {
  config: ProjectConfig;
  resolver: unknown;
  readonly moduleMap: unknown;
}

interface Parts {
  core: {
    SearchSource: { prototype: { getTestPaths(...args: unknown[]): Promise<{ tests: { context: Context }[] }> } };
  };
  runtime: { default: { createResolver(config: ProjectConfig, moduleMap: unknown): unknown } };
}

const MEMBERS = 'core.SearchSource.prototype.getTestPaths runtime.default.createResolver';

const JEST_CORE = /[\\/]@jest[\\/]core[\\/]build[\\/]index\.js$/;

/** The main file of `@jest/core`, if this process is the one that Jest was started in. */
export function runningJestCore(): string | undefined {
  const loaded = Object.keys(createRequire(__filename).cache);
  return loaded.find((path) => JEST_CORE.test(path));
}

/** Runs `work` once Jest's core is loaded, if it ever is. A program such as Nx reads the config before that. */
export function withJestCore(work: () => void): void {
  if (runningJestCore()) return work();
  const undo = wrap(Module.prototype as NodeJS.Module & { load(file: string): void }, 'load', (load, [file]) => {
    load(file);
    if (!JEST_CORE.test(file)) return;
    undo();
    work();
  });
}

function partsOfJest(fallback: string): Parts | undefined {
  const path = runningJestCore()!;
  const load = createRequire(path);
  const parts = {
    core: load(path) as unknown,
    runtime: load('jest-runtime') as unknown,
  };
  return isKnownJest(runningJestVersion(), missingMember(parts, MEMBERS), fallback) ? (parts as Parts) : undefined;
}

/** Has Jest run each project with the config that `amend` makes of it, also a project that is given as a path. */
export function amendProjects(amend: (config: ProjectConfig, globalConfig: Fields) => ProjectConfig): void {
  const parts = partsOfJest('each of the `projects` that is given as a path needs nestbox in its own config');
  if (!parts) return;
  const amended = new WeakSet<Context>();
  // Each spec file takes its config and resolver from its context, also when it is sent to a worker.
  wrap(parts.core.SearchSource.prototype, 'getTestPaths', async (getTestPaths, args) => {
    const found = await getTestPaths(...args);
    for (const { context } of found.tests) {
      const config = amended.has(context) ? context.config : amend(context.config, args[0] as Fields);
      amended.add(context);
      if (config === context.config) continue;
      context.config = Object.freeze(config);
      context.resolver = parts.runtime.default.createResolver(config, context.moduleMap);
    }
    return found;
  });
}

/** Shows `listener` each project's config before Jest looks at its files, the first thing after reading the configs. */
export function beforeCrawling(listener: (config: ProjectConfig) => void): void {
  const { default: runtime } = createRequire(runningJestCore()!)('jest-runtime') as {
    default?: { createHasteMap?(config: ProjectConfig): unknown };
  };
  if (runtime?.createHasteMap) beforeCall(runtime, 'createHasteMap', ([config]) => listener(config));
}

/**
 * Lets `changes` alter the config of the run and those of its projects, as Jest makes them. By the time that it loads a
 * config file or a preset, it has read the command line, and all that is left to intercept is that it freezes the result.
 */
export function changeConfigs(changes: Record<'global' | 'project', (config: Fields) => Fields>): void {
  wrap(Object, 'freeze', (freeze, [value]) => {
    const has = (...keys: string[]): boolean => isObject(value) && keys.every((key) => Object.hasOwn(value, key));
    const config = value as Fields;
    if (Object.isFrozen(config)) return config;
    if (has('testSequencer', 'updateSnapshot')) Object.assign(config, changes.global(config));
    if (has('cacheDirectory', 'testRunner', 'id')) Object.assign(config, changes.project(config));
    return freeze(config);
  });
}

export function runningJestVersion(): string {
  return (createRequire(runningJestCore()!)('../package.json') as { version: string }).version;
}

/** The stack of the caller, deep enough to show the config's file and how Jest came to read it. */
export function longStack(): string {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 50;
  const { stack = '' } = new Error();
  Error.stackTraceLimit = stackTraceLimit;
  return stack;
}

/** A preset is not shown the config that names it. Jest reads the root config alone, and those of projects together. */
export function isReadingRootConfig(): boolean {
  const stack = longStack();
  return /\bsetupPreset\b[^]*\breadConfigs\b/.test(stack) && !stack.includes('Promise.all');
}
