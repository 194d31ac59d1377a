import { createRequire } from 'node:module';
import { dirname, sep } from 'node:path';
import { escapeForRegExp } from '../../../host/escape-for-regexp';
import { NEST_TESTING, NEST_TESTING_LOGGER } from '../../options';
import type { ProjectConfig } from '../adapter/core';
import { type JestOptions, optionsIn } from '../options';

const beside = createRequire(__filename).resolve;
const RUNTIME = './jest-runtime.js';

export function hasOwnRuntime({ runtime }: ProjectConfig): boolean {
  return runtime === beside(RUNTIME);
}

/** Keeps the project's transform and its coverage away from nestbox's files, wherever these lie. */
export function withOwnFilesIgnored(config: ProjectConfig): ProjectConfig {
  const own = `^${escapeForRegExp(dirname(beside('./index.js')) + sep)}`;
  const lists = ['transformIgnorePatterns', 'coveragePathIgnorePatterns'];
  const added = lists.map((name) => [name, [...new Set([...(config[name] as string[]), own])]] as const);
  return { ...config, ...Object.fromEntries(added) };
}

/** Adds nestbox to a config. One that has it already keeps its options, and gets back what Jest's merging took away. */
export function adopt(config: ProjectConfig, fallback: JestOptions = {}): ProjectConfig {
  const options = optionsIn(config) ?? fallback;
  const setup = beside('./jest-setup.js');
  const runtime = config.runtime ?? (options.runtime === false ? undefined : beside(RUNTIME));
  return {
    ...config,
    ...(runtime && { runtime }),
    ...(options.alias !== false && { moduleNameMapper: withAliases(config.moduleNameMapper) }),
    setupFilesAfterEnv: [setup, ...config.setupFilesAfterEnv.filter((path) => path !== setup)],
    globals: { ...config.globals, __nestbox__: options },
  };
}

/** The first pattern that matches wins, so only the project's own stand-in for `@nestjs/testing` goes before nestbox. */
function withAliases(mapper: ProjectConfig['moduleNameMapper']): ProjectConfig['moduleNameMapper'] {
  // By name, a spec gets the build that it would get from importing nestbox. The path is for a package that cannot see it.
  const aliases = [
    [NEST_TESTING, ['nestbox', beside('./index.js')]],
    [NEST_TESTING_LOGGER, ['nestbox/testing-logger', beside('./testing-logger.js')]],
  ] as const;
  const others = mapper.filter(([pattern]) => pattern !== NEST_TESTING && pattern !== NEST_TESTING_LOGGER);
  const namesTesting = (text: unknown): boolean => /@nestjs[\\/]+testing/.test(String(text));
  const standIns = others.filter(([pattern, target]) => namesTesting(pattern) && !namesTesting(target));
  return [...standIns, ...aliases, ...others.filter((entry) => !standIns.includes(entry))];
}
