import { createRequire } from 'node:module';
import type { Fields } from '../../metadata/predicates';
import { NEST_TESTING, NEST_TESTING_LOGGER, type RunnerOptions } from '../options';

/** A project's config as Jest has normalized it. */
export interface ProjectConfig extends Readonly<Fields> {
  readonly globals: Fields;
  readonly moduleNameMapper: readonly (readonly [pattern: string, target: string | readonly string[]])[];
  readonly setupFilesAfterEnv: readonly string[];
  readonly runtime?: string;
}

/** The second argument of `withNestbox()`. */
export interface JestOptions extends RunnerOptions {
  /** `false` keeps Jest's own runtime. */
  runtime?: boolean;
  /**
   * Runs a file only if the spec comes to use something from it. A file that nothing uses then has no side effects,
   * unless it matches one of the `eager` globs.
   */
  lazy?: boolean | { eager?: readonly string[] };
}

const beside = createRequire(__filename).resolve;

export function optionsIn({ globals }: { globals?: object }): JestOptions | undefined {
  return (globals as { __nestbox__?: JestOptions } | undefined)?.__nestbox__;
}

/** Adds nestbox to a config. One that has it already keeps its options, and gets back what Jest's merging took away. */
export function adopt(config: ProjectConfig, fallback: JestOptions = {}): ProjectConfig {
  const options = optionsIn(config) ?? fallback;
  const setup = beside('./jest-setup.js');
  const runtime = config.runtime ?? (options.runtime === false ? undefined : beside('./jest-runtime.js'));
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
