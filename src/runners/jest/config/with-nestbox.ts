import { createRequire } from 'node:module';
import { refuseMisplaced, splitIsolation } from '../../../databases/options';
import { invalidArgument } from '../../../errors/argument-checks';
import { type Fields, isObject, isPromise } from '../../../host/predicates';
import { checkRunnerOptions, isOff, isSwitch, skipsUnchanged } from '../../options';
import { openRunDirectory } from '../../run-directory';
import type * as Unchanged from '../../unchanged/jest/main';
import {
  type ProjectConfig,
  amendProjects,
  beforeCrawling,
  isReadingRootConfig,
  longStack,
  runningJestCore,
  runningJestVersion,
  withJestCore,
} from '../adapter/core';
import { deferBabelInMain } from '../adapter/defer-babel';
import { deferPrograms } from '../adapter/ts-jest';
import { reportToCompare } from '../compare/reporting';
import { enableNodeCache } from '../node-cache';
import { type JestOptions, optionsIn } from '../options';
import { adopt, withOwnFilesIgnored } from './adopt';
import { countsOf, expandOnDemand, withCounts } from './coverage';
import { withDatabases } from './databases';

export type { JestOptions };

/** The options of a root config that has `projects`, for those that have none of their own. */
let forProjects: JestOptions | undefined;
let isAmending = false;

/**
 * Adds nestbox to a Jest config, and to each of its `projects`: specs get nestbox for `@nestjs/testing`, and run on the
 * faster runtime. The config may be a promise, or a function that gives one.
 */
export function withNestbox<T extends object = Record<string, unknown>>(config?: T, all: JestOptions = {}): T {
  checkRunnerOptions('withNestbox()', all, { runtime: isSwitch });
  const [isolation, options] = splitIsolation(all);
  const stack = isolation ? longStack() : '';
  const add = (given: unknown): unknown => {
    if (typeof given === 'function') return (...args: unknown[]): unknown => add(Reflect.apply(given, undefined, args));
    if (isPromise(given)) return given.then(add);
    if (!isObject(given) || Array.isArray(given)) throw invalidArgument('withNestbox()', 'a Jest config', given);
    for (const it of [given, ...[given.projects ?? []].flat().filter(isObject)])
      refuseMisplaced(it, "Jest's own config", 'withNestbox(config, …)');
    const isRoot = Boolean(given.projects) || (config === undefined && isReadingRootConfig());
    // Turning nestbox off must never point the specs at the real database.
    const safe = isolation ? withDatabases(given, isolation, isRoot, stack) : given;
    if (!isOff()) withJestCore(reachProjects);
    withJestCore(reportToCompare);
    if (isOff()) return safe;
    if (isRoot) forProjects = options;
    const projects = (given.projects as unknown[] | undefined)?.map((it) => (isObject(it) ? add(it) : it));
    return { ...extend(safe, options), ...(projects && { projects }) };
  };
  return add(config ?? {}) as T;
}

function extend(config: Fields, options: JestOptions): Fields {
  const { moduleNameMapper, ...extended } = adopt({
    ...(config as ProjectConfig),
    globals: { ...(config.globals as object), __nestbox__: { ...optionsIn(config), ...options } },
    moduleNameMapper: Object.entries(config.moduleNameMapper ?? {}),
    setupFilesAfterEnv: (config.setupFilesAfterEnv ?? []) as string[],
  });
  const hasMapper = moduleNameMapper.length > 0;
  return { ...extended, ...(hasMapper && { moduleNameMapper: Object.fromEntries(moduleNameMapper) }) };
}

/** A preset and the command line are merged in later, and may put a mapper first or replace a setting. */
function reachProjects(): void {
  if (isAmending) return;
  isAmending = true;
  openRunDirectory();
  beforeCrawling(startFaster);
  amendProjects((given) => {
    if (!optionsIn(given) && !forProjects) return given;
    const config = withCounts(withOwnFilesIgnored(adopt(given, forProjects)));
    // A global setup is compiled in this process, before any runtime is loaded.
    if (config.globalSetup && optionsIn(config)!.runtime !== false) deferPrograms(config);
    if (skipsUnchanged(optionsIn(config))) {
      const { skipOnJest } = createRequire(__filename)('./jest-unchanged.js') as typeof Unchanged;
      skipOnJest(runningJestCore()!, { countsOf, expandOnDemand });
    }
    return config;
  });
}

function startFaster(config: ProjectConfig): void {
  const options = optionsIn(config) ?? forProjects;
  if (!options || options.runtime === false) return;
  enableNodeCache(config);
  deferBabelInMain(runningJestCore()!, runningJestVersion());
}
