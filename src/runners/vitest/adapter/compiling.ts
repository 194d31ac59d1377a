// Vite's compiler in Vitest's main process, from which the workers get each module of the project.
import { readFileSync } from 'node:fs';
import { attempt } from '../../../host/attempt';
import type { Fields } from '../../../host/predicates';
import { missingMember } from '../../release-check';
import type { Project } from './project';
import { isKnownVitest } from './releases';

export interface Compiled {
  readonly code: string;
  /** The URLs of its static imports. One that was not found stays as it was written. */
  readonly deps?: readonly string[];
}

export interface ModuleNode {
  /** A path, but for a virtual module and an import with a query. */
  readonly id: string;
  readonly transformResult: Compiled | null;
  readonly importedModules: Set<ModuleNode>;
  readonly importers: Set<ModuleNode>;
}

export interface Environment {
  readonly moduleGraph: {
    ensureEntryFromUrl(url: string): Promise<ModuleNode>;
    updateModuleTransformResult(node: ModuleNode, result: null): void;
  };
  readonly pluginContainer: { resolveId(name: string, importer?: string): Promise<{ id: string } | null> };
  transformRequest(url: string): Promise<Compiled | null>;
}

export type CompilingProject = Project & {
  readonly config: Fields;
  readonly _resolver: { shouldExternalize(id: string): Promise<unknown> };
  readonly vite: {
    readonly config: { readonly plugins: readonly { readonly name: string }[] };
    readonly environments: Record<string, Environment>;
  };
};

const MEMBERS = `_resolver.shouldExternalize vite.config.plugins vite.environments.ssr.transformRequest
  vite.environments.ssr.moduleGraph.ensureEntryFromUrl vite.environments.ssr.moduleGraph.updateModuleTransformResult`;
/** Plugins that are known to read no more than the file itself and the settings. */
const COMPILES_ALONE = /^(vite:|vitest|builtin:|native:|(alias|nestbox|swc|vite-tsconfig-paths)$)/;
/** Vite puts a list of files in the place of these. */
const LISTS_FILES = /import\.meta\.glob|\bimport\s*\((?!\s*(['"])[^'"]*\1\s*\))/;

export function isCompiling(project: Project): project is CompilingProject {
  return isKnownVitest(undefined, missingMember(project, MEMBERS), 'it compiles each module when a worker asks');
}

/** Whether each module that has a {@link plainSourceOf} is compiled from its source and the settings alone. */
export function compilesFromSources({ config, vite }: Pick<CompilingProject, 'config' | 'vite'>): boolean {
  // Vitest's cache of modules keeps where their imports led, also once another file has taken that place.
  const hasCache = config.fsModuleCache ?? (config.experimental as Fields | undefined)?.fsModuleCache;
  return !hasCache && vite.config.plugins.every(({ name }) => COMPILES_ALONE.test(name));
}

/** `undefined` for a module into which Vite puts more than its own text. */
export function plainSourceOf(id: string): string | undefined {
  const source = /\.([cm]?[jt]sx?|json)$/.test(id) ? attempt(() => readFileSync(id, 'utf8')) : undefined;
  return source === undefined || LISTS_FILES.test(source) ? undefined : source;
}

/** Takes back a module's code, and its imports, which reporters show. Invalidating it would run its importers again. */
export function forget({ moduleGraph }: Environment, node: ModuleNode): void {
  moduleGraph.updateModuleTransformResult(node, null);
  for (const { importers } of node.importedModules) importers.delete(node);
  node.importedModules.clear();
}

export async function isLeftToNode({ _resolver }: CompilingProject, id: string): Promise<boolean> {
  return Boolean(await _resolver.shouldExternalize(id));
}
