// Jest's main process: how it reads configs, and hands them to the spec files.
import { realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { Fields } from '../../../host/predicates';
import { wrap } from '../../../host/patching';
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

export interface Configs {
  readonly globalConfig: Fields;
  readonly configs: readonly ProjectConfig[];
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
  config: { readConfigs(argv: Fields, paths: unknown): Promise<Configs> };
}

const MEMBERS = 'core.SearchSource.prototype.getTestPaths runtime.default.createResolver config.readConfigs';

/** The main file of `@jest/core`, if this process is the one that Jest was started in. */
export function runningJestCore(): string | undefined {
  const loaded = Object.keys(createRequire(__filename).cache);
  return loaded.find((path) => /[\\/]@jest[\\/]core[\\/]build[\\/]index\.js$/.test(path));
}

function partsOfJest(fallback: string): Parts | undefined {
  const path = runningJestCore() ?? createRequire(realpathSync(process.argv[1]!)).resolve('@jest/core');
  const load = createRequire(path);
  const parts = {
    core: load(path) as unknown,
    runtime: load('jest-runtime') as unknown,
    config: load('jest-config') as unknown,
  };
  const { version } = load('../package.json') as { version: string };
  return isKnownJest(version, missingMember(parts, MEMBERS), fallback) ? (parts as Parts) : undefined;
}

/** Has Jest run each project with the config that `amend` makes of it, also a project that is given as a path. */
export function amendProjects(amend: (config: ProjectConfig) => ProjectConfig): void {
  const parts = partsOfJest('each of the `projects` that is given as a path needs nestbox in its own config');
  if (!parts) return;
  const amended = new WeakSet<Context>();
  // Each spec file takes its config and resolver from its context, also when it is sent to a worker.
  wrap(parts.core.SearchSource.prototype, 'getTestPaths', async (getTestPaths, args) => {
    const found = await getTestPaths(...args);
    for (const { context } of found.tests) {
      const config = amended.has(context) ? context.config : amend(context.config);
      amended.add(context);
      if (config === context.config) continue;
      context.config = Object.freeze(config);
      context.resolver = parts.runtime.default.createResolver(config, context.moduleMap);
    }
    return found;
  });
}

/** Lets `change` alter the arguments from which Jest reads its configs, and the result. */
export function changeConfigs(change: (argv: Fields, read: () => Promise<Configs>) => Promise<Configs>): void {
  const parts = partsOfJest('its runs cannot be compared') ?? process.exit(1);
  wrap(parts.config, 'readConfigs', (read, [argv, paths]) => change(argv, () => read(argv, paths)));
}

/** A preset is not shown the config that names it. Jest reads the root config alone, and those of projects together. */
export function isReadingRootConfig(): boolean {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 50;
  const { stack = '' } = new Error();
  Error.stackTraceLimit = stackTraceLimit;
  return /\bsetupPreset\b[^]*\breadConfigs\b/.test(stack) && !stack.includes('Promise.all');
}
