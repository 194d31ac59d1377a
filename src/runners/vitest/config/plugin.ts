import { type RunnerOptions, checkRunnerOptions, isOff, isSwitchOrList } from '../../options';
import { openRunDirectory } from '../../run-directory';
import type { Project } from '../adapter/project';
import type { VitestOptions } from './options';
import { ALIASES, besideNestbox, reachProject } from './reach-project';

export type { RunnerOptions, VitestOptions };

/** A plugin for the `plugins` of a Vitest config. */
export interface NestboxPlugin {
  name: string;
  config(config?: object): object;
  configureVitest?(context: { project: object }): void;
}

interface Config {
  test?: { env?: Record<string, unknown> };
}

/** Gives the specs of every project nestbox for `@nestjs/testing`, and closes the modules that a spec file left open. */
export function nestbox(options: VitestOptions = {}): NestboxPlugin {
  checkRunnerOptions('nestbox()', options, { reuse: isSwitchOrList('fresh') });
  if (isOff()) return { name: 'nestbox', config: () => ({}) };
  openRunDirectory();
  return {
    name: 'nestbox',
    config: (config: Config = {}) => settingsFor(config, options),
    configureVitest: ({ project }) => reachProject(project as Project, options),
  };
}

function settingsFor({ test }: Config, options: VitestOptions): object {
  const earlier = test?.env?.NESTBOX_OPTIONS as string | undefined;
  const env = { NESTBOX_OPTIONS: JSON.stringify({ ...(earlier && (JSON.parse(earlier) as object)), ...options }) };
  // The plugin is there twice, as in a project that extends the root config and has it too.
  if (earlier) return { test: { env } };
  return {
    resolve: { alias: options.alias === false ? [] : ALIASES.map(({ find, replacement }) => ({ find, replacement })) },
    test: {
      env,
      setupFiles: [besideNestbox('./vitest-setup.mjs')],
      globalSetup: [besideNestbox('./vitest-global-setup.mjs')],
    },
  };
}
