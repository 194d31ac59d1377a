// Runs in Vitest's main process, on projects whose config has been resolved.
import { createRequire } from 'node:module';
import { NEST_TESTING, NEST_TESTING_LOGGER } from '../options';
import { type HasSetupFiles, addSetupFile } from './add-setup-file';
import { isHelperPackage } from './helper-packages';
import { packageOf } from '../installed-packages';
import type { VitestOptions } from './options';

interface PluginContainer {
  resolveId: (id: string, importer?: string, ...rest: unknown[]) => Promise<{ id: string } | null>;
}

interface Environment {
  readonly pluginContainer: PluginContainer;
  readonly moduleGraph: { invalidateAll(): void };
}

interface Inlining {
  inline?: true | unknown[];
}

/** The part of one of Vitest's projects that nestbox uses. */
export type Project = HasSetupFiles & {
  readonly config: {
    env?: Record<string, string | undefined>;
    readonly runner?: string;
    readonly pool: string;
    readonly isolate?: boolean;
    readonly experimental?: { readonly viteModuleRunner?: boolean };
  };
  /** Where Vitest 4, and Vitest 3 in `vitenode`, keep the list of packages to inline. */
  readonly _resolver?: { readonly options: Inlining };
  readonly vitenode?: { readonly options: { deps?: Inlining } };
  readonly vite: Environment & { readonly environments?: Record<string, Environment> };
  readonly vitest?: {
    readonly projects: readonly Project[];
    readonly reporters: object[];
    readonly distPath: string;
    readonly version: string;
    readonly config: { readonly coverage: { readonly enabled: boolean } };
    getRootProject(): Project;
  };
};

export const besideNestbox = createRequire(__filename).resolve;

/** By name, so that a spec gets the same copy as from importing nestbox. */
export const ALIASES = [
  { find: new RegExp(NEST_TESTING), replacement: 'nestbox/vitest', file: './vitest.mjs' },
  { find: new RegExp(NEST_TESTING_LOGGER), replacement: 'nestbox/testing-logger', file: './testing-logger.mjs' },
];

const REACHED = Symbol.for('nestbox.reached');

export function optionsOfProject({ config }: Project): VitestOptions | undefined {
  return config.env?.NESTBOX_OPTIONS ? (JSON.parse(config.env.NESTBOX_OPTIONS) as VitestOptions) : undefined;
}

/** Gives nestbox to a project, and to the helper packages that its specs import. One that has it keeps its options. */
export function reachProject(project: Project, fallback: VitestOptions): void {
  if (REACHED in project) return;
  Object.assign(project, { [REACHED]: true });
  const { config, vite } = project;
  const own = optionsOfProject(project);
  const environments = vite.environments ? Object.values(vite.environments) : [vite];
  // First, because the project's own setup files may load a helper or compile a module.
  addSetupFile(project, besideNestbox('./vitest-setup.mjs'));
  if (!own) {
    config.env = { ...config.env, NESTBOX_OPTIONS: JSON.stringify(fallback) };
    // `--changed` has compiled the spec files by now, to find their imports.
    for (const { moduleGraph } of environments) moduleGraph.invalidateAll();
  }
  if ((own ?? fallback).alias === false) return;
  const inlineIfHelper = helperInliner(project);
  for (const { pluginContainer } of environments) {
    const resolve = pluginContainer.resolveId.bind(pluginContainer);
    pluginContainer.resolveId = async (id, importer, ...rest): ReturnType<typeof resolve> => {
      const alias = ALIASES.find(({ find }) => find.test(id));
      const resolved = await resolve(alias?.replacement ?? id, importer, ...rest);
      if (resolved) inlineIfHelper(resolved.id);
      // The path is for a package that cannot see nestbox.
      const own = alias ?? ALIASES.find(({ replacement }) => replacement === id);
      return resolved ?? (own ? resolve(besideNestbox(own.file), importer, ...rest) : null);
    };
  }
}

/** Vitest decides whether to inline a file only once that file has been resolved. */
function helperInliner({ _resolver, vitenode }: Project): (id: string) => void {
  const seen = new Set<string>();
  return (id) => {
    const found = packageOf(id);
    if (!found || seen.has(id) || /^(@nestjs\/|nestbox$|vitest$|@vitest\/)/.test(found.name)) return;
    seen.add(id);
    if (seen.has(found.directory) || !isHelperPackage(found.directory, id.replace(/\?.*/, ''))) return;
    seen.add(found.directory);
    const settings = _resolver?.options ?? (vitenode && (vitenode.options.deps ??= {}));
    if (settings) settings.inline = settings.inline === true || [...(settings.inline ?? []), `${found.name}/`];
    else
      process.stderr.write(
        `nestbox: ${found.name} gets @nestjs/testing, because Vitest leaves it to Node.\n` +
          `  Fix: add \`server: { deps: { inline: ['${found.name}'] } }\` to the config's \`test\`.\n`,
      );
  };
}
