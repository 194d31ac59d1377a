import { type Isolation, refuseMisplaced, splitIsolation } from '../../../databases/options';
import type { Fields } from '../../../host/predicates';
import { openJob } from '../../compare/job';
import { type RunnerOptions, checkRunnerOptions, isOff, isSwitchOrList, skipsUnchanged } from '../../options';
import { openRunDirectory } from '../../run-directory';
import { type Project, optionsOfRun } from '../adapter/project';
import { reportToCompare } from '../compare/reporting';
import type { VitestOptions } from './options';
import { ALIASES, besideNestbox, reachProject } from './reach-project';

export type { RunnerOptions, VitestOptions };

/** A plugin for the `plugins` of a Vitest config. */
export interface NestboxPlugin {
  name: string;
  config(config?: object): object;
  configResolved?: { order: 'post'; handler(config: object): void };
  configureVitest?(context: { project: object }): void;
}

interface Config {
  test?: { env?: Record<string, unknown>; fsModuleCache?: boolean };
}

interface Settings {
  readonly env: Record<string, string>;
  readonly setupFiles: string[];
  readonly globalSetup: string[];
}

const NO_SETTINGS: Settings = { env: {}, setupFiles: [], globalSetup: [] };

/** Gives the specs of every project nestbox for `@nestjs/testing`. */
export function nestbox(given: VitestOptions = {}): NestboxPlugin {
  const plugin = pluginFor(given);
  const job = openJob();
  if (!job) return plugin;
  return {
    ...plugin,
    // The first is for the root config. Only the second reaches the run's options from the config of a project.
    configResolved: { order: 'post', handler: (config) => reportToCompare(optionsOfRun(config), job) },
    configureVitest(context): void {
      plugin.configureVitest?.(context);
      reportToCompare((context.project as Project).vitest?.config, job);
    },
  };
}

function pluginFor(given: VitestOptions): NestboxPlugin {
  checkRunnerOptions('nestbox()', given, { reuse: isSwitchOrList('fresh') });
  const [isolation, options] = splitIsolation(given);
  // Turning nestbox off must never point the specs at the real database.
  const copies = isolation ? settingsForDatabases(isolation) : NO_SETTINGS;
  const checked = (config: Config = {}): Config => {
    for (const it of [config, config.test]) refuseMisplaced(it as Fields, "Vitest's own config", 'nestbox(…)');
    return config;
  };
  if (isOff()) {
    const config = (given?: Config): object => {
      checked(given);
      return isolation ? { test: copies } : {};
    };
    return { name: 'nestbox', config };
  }
  openRunDirectory();
  return {
    name: 'nestbox',
    config: (config?: Config) => settingsFor(checked(config), options, copies),
    configureVitest: ({ project }) => reachProject(project as Project, options),
  };
}

function settingsForDatabases(isolation: Isolation): Settings {
  return {
    env: { NESTBOX_DATABASES: JSON.stringify(isolation) },
    setupFiles: [besideNestbox('./vitest-databases.mjs')],
    globalSetup: [besideNestbox('./vitest-databases-setup.mjs')],
  };
}

function settingsFor({ test }: Config, options: VitestOptions, copies: Settings): object {
  const earlier = test?.env?.NESTBOX_OPTIONS as string | undefined;
  const merged = { ...(earlier && (JSON.parse(earlier) as object)), ...options };
  const env = { ...copies.env, NESTBOX_OPTIONS: JSON.stringify(merged) };
  // The plugin is there twice, as in a project that extends the root config and has it too.
  if (earlier) return { test: { ...copies, env } };
  return {
    resolve: { alias: options.alias === false ? [] : ALIASES.map(({ find, replacement }) => ({ find, replacement })) },
    test: {
      env,
      // It may hold an import that now means another file, and a record would outlive it.
      ...(skipsUnchanged(options) && { fsModuleCache: test?.fsModuleCache ?? false }),
      setupFiles: [besideNestbox('./vitest-setup.mjs'), ...copies.setupFiles],
      globalSetup: [besideNestbox('./vitest-global-setup.mjs'), ...copies.globalSetup],
    },
  };
}
