import { createRequire } from 'node:module';
import { NEST_TESTING, NEST_TESTING_LOGGER, type RunnerOptions, checkRunnerOptions, isOff } from '../options';
import { openRunDirectory } from '../run-directory';

export type { RunnerOptions };

/** A plugin for the `plugins` of a Vitest config. */
export interface NestboxPlugin {
  name: string;
  config(): object;
}

/** Gives specs nestbox for `@nestjs/testing`, and closes the modules that a spec file left open. */
export function nestbox(options: RunnerOptions = {}): NestboxPlugin {
  checkRunnerOptions('nestbox()', options, {});
  if (isOff()) return { name: 'nestbox', config: () => ({}) };
  openRunDirectory();
  const alias = [
    { find: new RegExp(NEST_TESTING), replacement: 'nestbox/vitest' },
    { find: new RegExp(NEST_TESTING_LOGGER), replacement: 'nestbox/testing-logger' },
  ];
  const setup = createRequire(__filename).resolve('./vitest-setup.mjs');
  return {
    name: 'nestbox',
    config: () => ({
      resolve: { alias: options.alias === false ? [] : alias },
      test: { setupFiles: [setup], env: { NESTBOX_OPTIONS: JSON.stringify(options) } },
    }),
  };
}
