// Reaches the configs that `withNestbox()` never sees, such as projects that are given as paths.
import { realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { type ProjectConfig, optionsIn } from './adopt';
import { checkEagerGlobs } from './lazy/eager-matcher';
import { type Transforms, deferTypeProgram } from './runtime/defer-type-program';

interface Context {
  config: ProjectConfig;
  resolver: unknown;
  readonly moduleMap: unknown;
  readonly hasteFS: { getAllFiles(): string[] };
}

interface Core {
  SearchSource: { prototype: { getTestPaths: (...args: unknown[]) => Promise<{ tests: { context: Context }[] }> } };
}

const requireHere = createRequire(__filename);

/** The main file of `@jest/core`, if this process is the one that Jest was started in. */
export function runningJestCore(): string | undefined {
  return Object.keys(requireHere.cache).find((path) => /[\\/]@jest[\\/]core[\\/]build[\\/]index\.js$/.test(path));
}

/** Has Jest run each project with the config that `amend` makes of it. For Jest's main process, before the run starts. */
export function amendProjects(amend: (config: ProjectConfig) => ProjectConfig): void {
  const path = runningJestCore() ?? createRequire(realpathSync(process.argv[1]!)).resolve('@jest/core');
  const requireAsCore = createRequire(path);
  const { prototype } = (requireAsCore(path) as Core).SearchSource;
  const { getTestPaths } = prototype;
  const amended = new WeakSet<Context>();
  // Each spec file takes its config and resolver from its context, also when it is sent to a worker.
  prototype.getTestPaths = async function (...args): ReturnType<typeof getTestPaths> {
    const found = await getTestPaths.apply(this, args);
    for (const { context } of found.tests) {
      if (amended.has(context)) continue;
      amended.add(context);
      const config = amend(context.config);
      const options = optionsIn(config);
      // A global setup is compiled in this process, before any runtime is loaded.
      if (config.globalSetup && options && options.runtime !== false) deferTypeProgram(config.transform as Transforms);
      checkEagerGlobs(options?.lazy, config.rootDir as string, context.hasteFS, requireAsCore);
      if (config === context.config) continue;
      const runtime = requireAsCore('jest-runtime') as { default: { createResolver(...args: unknown[]): unknown } };
      context.config = Object.freeze(config);
      context.resolver = runtime.default.createResolver(config, context.moduleMap);
    }
    return found;
  };
}
