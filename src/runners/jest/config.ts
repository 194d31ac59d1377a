import { createRequire } from 'node:module';
import { invalidArgument } from '../../metadata/argument-checks';
import { type Fields, isObject, isPromise } from '../../metadata/predicates';
import { NEST_TESTING, NEST_TESTING_LOGGER, type RunnerOptions, checkRunnerOptions, isSwitch } from '../options';

/** The second argument of `withNestbox()`. */
export interface JestOptions extends RunnerOptions {
  /** `false` keeps Jest's own runtime. */
  runtime?: boolean;
}

const beside = createRequire(__filename).resolve;

/**
 * Adds nestbox to a Jest config, and to the configs in its `projects`: specs get nestbox for `@nestjs/testing`, run
 * on the faster runtime, and have their modules closed. The config may be a promise, or a function that gives one.
 */
export function withNestbox<T extends object = Record<string, unknown>>(config?: T, options: JestOptions = {}): T {
  checkRunnerOptions('withNestbox()', options, { runtime: isSwitch });
  const add = (given: unknown): unknown => {
    if (typeof given === 'function') return (...args: unknown[]): unknown => add(Reflect.apply(given, undefined, args));
    if (isPromise(given)) return given.then(add);
    if (!isObject(given) || Array.isArray(given)) throw invalidArgument('withNestbox()', 'a Jest config', given);
    const projects = (given.projects as unknown[] | undefined)?.map((it) => (isObject(it) ? add(it) : it));
    return { ...extend(given, options), ...(projects && { projects }) };
  };
  return add(config ?? {}) as T;
}

function extend(config: Fields, { alias = true, runtime = true, ...options }: JestOptions): Fields {
  const setup = beside('./jest-setup.js');
  const otherSetups = ((config.setupFilesAfterEnv ?? []) as string[]).filter((path) => path !== setup);
  const mapper = config.moduleNameMapper as object | undefined;
  // By name, a spec gets the build that it would get from importing nestbox. The path is for a package that cannot see it.
  const aliases = {
    [NEST_TESTING]: ['nestbox', beside('./index.js')],
    [NEST_TESTING_LOGGER]: 'nestbox/testing-logger',
  };
  return {
    ...(runtime && { runtime: beside('./jest-runtime.js') }),
    ...config,
    // The first pattern that matches wins, so a catch-all of the user's must not come first.
    ...(alias && { moduleNameMapper: { ...aliases, ...mapper } }),
    setupFilesAfterEnv: [setup, ...otherSetups],
    globals: { ...(config.globals as object | undefined), __nestbox__: options },
  };
}
