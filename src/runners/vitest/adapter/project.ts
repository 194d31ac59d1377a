// A project in Vitest's main process, once its config has been resolved.
import { pathToFileURL } from 'node:url';
import type { Fields } from '../../../host/predicates';
import { wrap } from '../../../host/patching';
import { missingMember } from '../../release-check';
import { isKnownVitest } from './releases';

type ResolveId = (id: string, ...rest: unknown[]) => Promise<{ id: string } | null>;

interface Environment {
  readonly pluginContainer: { resolveId: ResolveId };
  readonly moduleGraph: { invalidateAll(): void };
}

interface Inlining {
  inline?: true | unknown[];
  readonly inlineFiles?: string[];
}

export interface Project {
  readonly config: {
    env?: Record<string, string | undefined>;
    setupFiles: string[];
    readonly globalSetup?: string | string[];
    readonly root: string;
    readonly sequence: { setupFiles?: string };
    readonly browser?: { readonly enabled?: boolean };
    readonly runner?: string;
    readonly pool: string;
    readonly isolate?: boolean;
    readonly experimental?: { readonly viteModuleRunner?: boolean };
  };
  /** Where Vitest 4 and 5, and Vitest 3 in `vitenode`, keep the list of packages to inline. */
  readonly _resolver?: { readonly options: Inlining };
  readonly vitenode?: { readonly options: { deps?: Inlining } };
  readonly vite: Environment & {
    readonly environments?: Record<string, Environment>;
    readonly config: { readonly server: { readonly fs: { readonly allow: string[] } } };
  };
  readonly vitest?: {
    readonly projects: readonly Project[];
    readonly reporters: object[];
    readonly distPath: string;
    readonly version: string;
    readonly config: Fields & { readonly coverage: { readonly enabled: boolean; readonly provider?: string } };
    readonly pool?: Record<'runTests' | 'collectTests', (specs: { project: Project }[]) => Promise<void>>;
    getRootProject(): Project;
  };
}

const MEMBERS =
  'config.setupFiles vite.config.server.fs.allow vite.pluginContainer.resolveId vite.moduleGraph.invalidateAll';

export function isKnownProject(project: Project): boolean {
  const fallback = 'only projects that have the plugin get nestbox, and helper packages do not';
  return isKnownVitest(project.vitest?.version, missingMember(project, MEMBERS), fallback);
}

/** Puts a setup file before the project's own. */
export function addSetupFile({ config, _resolver, vite }: Project, file: string): void {
  const path = file.replaceAll('\\', '/');
  config.setupFiles = [path, ...config.setupFiles.filter((other) => other !== path && other !== file)];
  // Left to Node, it would run only once in a worker that serves many spec files.
  _resolver?.options.inlineFiles?.push(path, pathToFileURL(path).href);
  // Vite 6 refuses to read it where node_modules lies above the project.
  vite.config.server.fs.allow.push(path);
}

/** For a global setup. Has `around` run the spec files of each run. */
export function aroundRuns(
  vitest: NonNullable<Project['vitest']>,
  around: (projects: Set<Project>, run: () => Promise<void>) => Promise<void>,
): void {
  if (!isKnownVitest(undefined, missingMember(vitest, 'pool.runTests pool.collectTests'), 'it can copy no database'))
    return;
  for (const method of ['runTests', 'collectTests'] as const)
    wrap(vitest.pool!, method, (run, args) => around(new Set(args[0].map((it) => it.project)), () => run(...args)));
}

interface TestModule {
  readonly moduleId: string;
  readonly children: { allTests(state: string): Iterable<{ result(): { errors?: Error[] } }> };
  ok(): boolean;
  errors(): Error[];
}

/** Tells `listener` of each spec file that has ended, with the messages of its errors if it has failed. */
export function whenFileEnds(
  vitest: NonNullable<Project['vitest']>,
  listener: (path: string, failure: string | undefined) => void,
): void {
  vitest.reporters.push({
    onTestModuleEnd(file: TestModule): void {
      const errors = [
        ...file.errors(),
        ...[...file.children.allTests('failed')].flatMap((it) => it.result().errors ?? []),
      ];
      listener(file.moduleId, file.ok() ? undefined : errors.map(({ message }) => message).join('\n'));
    },
  });
}

/** Has Vite compile a package that Node would load. @returns Whether that is possible. */
export function inlinePackage({ _resolver, vitenode }: Project, name: string): boolean {
  if (vitenode) vitenode.options.deps ??= {};
  const settings = _resolver?.options ?? vitenode?.options.deps;
  if (settings) settings.inline = settings.inline === true || [...(settings.inline ?? []), `${name}/`];
  return settings !== undefined;
}

/** Has `around` resolve each import of the project. */
export function interceptImports(
  project: Project,
  around: (id: string, resolve: (id: string) => ReturnType<ResolveId>) => unknown,
): void {
  for (const { pluginContainer } of environmentsOf(project))
    wrap(pluginContainer, 'resolveId', (resolve, [id, ...rest]) => around(id, (other) => resolve(other, ...rest)));
}

export function forgetCompiled(project: Project): void {
  for (const { moduleGraph } of environmentsOf(project)) moduleGraph.invalidateAll();
}

/** The options of a run, with the command line's among them, in the config that Vite has resolved. */
export function optionsOfRun(viteConfig: object): Fields | undefined {
  // Before Vitest 5, `test` has only what the file says.
  const { _vitest, test } = viteConfig as Partial<Record<'_vitest' | 'test', Fields>>;
  return _vitest ?? test;
}

function environmentsOf({ vite }: Project): Environment[] {
  return vite.environments ? Object.values(vite.environments) : [vite];
}
