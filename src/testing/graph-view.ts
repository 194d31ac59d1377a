import type { Binding } from '../graph/plan/binding';
import { type ModuleNode, moduleName } from '../graph/plan/module';
import type { Plan } from '../graph/plan/plan';
import { checkFields } from '../metadata/decorators/decorators';
import { Scope } from '../metadata/types';
import { labelOf } from '../errors/names';
import { pushTo } from '../host/push-to';

/** A module of {@link GraphJson}. `imports` hold module ids. */
export interface GraphModule {
  id: string;
  name: string;
  global: boolean;
  imports: string[];
  exports: string[];
}

/** A provider, controller or enhancer of {@link GraphJson}. */
export interface GraphProvider {
  id: string;
  name: string;
  /** The id of its module; `null` for a builtin, a mock or a supplied override, which are in none. */
  module: string | null;
  role: 'provider' | 'controller' | 'enhancer' | 'module' | 'builtin';
  /** With request scope counted where it has bubbled up. */
  scope: 'singleton' | 'transient' | 'request';
  status: 'real' | 'overridden' | 'mocked' | 'skipped';
}

/** `from` injects `to`, or has it as an enhancer that is not global. Both are provider ids. */
export interface GraphEdge {
  from: string;
  to: string;
  kind: 'injects' | 'enhancer';
}

/** A module graph as plain data. */
export interface GraphJson {
  modules: GraphModule[];
  providers: GraphProvider[];
  edges: GraphEdge[];
}

/** A picture of a testing module. */
export interface ModuleGraph {
  toJSON(): GraphJson;
  /**
   * A Mermaid flowchart: a box for each module, and arrows for injection. `modulesOnly` draws the modules and their
   * imports alone, with one box for all the forms of a class.
   */
  toMermaid(options?: { modulesOnly?: boolean }): string;
}

export function viewOf(container: { readonly plan: Plan }): ModuleGraph {
  return {
    toJSON: () => toJson(container.plan),
    toMermaid: (options = {}): string => {
      checkFields('toMermaid()', options, ['modulesOnly']);
      return options.modulesOnly ? modulesToMermaid(container.plan) : toMermaid(toJson(container.plan));
    },
  };
}

function toJson(plan: Plan): GraphJson {
  const nodes = plan.modules.slice(1);
  const moduleIds = new Map<ModuleNode, string>(nodes.map((module, index) => [module, `m${index}`]));
  const all = plan
    .declarations()
    .map((it) => plan.bindingOf(it) ?? { ...it, targets: [], enhancers: [], perRequest: false, isSkipped: true });
  const injected = new Set<unknown>(all.flatMap(({ targets }) => targets));
  // A module's class and a builtin are worth a box only when they take part in injection.
  const shown = all.filter(
    (binding) =>
      (binding.role !== 'module' && binding.role !== 'builtin') || injected.has(binding) || binding.targets.length > 0,
  );
  const ids = new Map<unknown, string>(shown.map((binding, index) => [binding, `p${index}`]));
  const edges = (from: unknown, targets: readonly (Binding | undefined)[], kind: GraphEdge['kind']): GraphEdge[] =>
    [...new Set(targets)].filter((to) => ids.has(to)).map((to) => ({ from: ids.get(from)!, to: ids.get(to)!, kind }));
  return {
    modules: nodes.map((module) => ({
      id: moduleIds.get(module)!,
      name: moduleName(module),
      global: module.global,
      imports: [...new Set(module.imports)].map((imported) => moduleIds.get(imported)!),
      exports: [...[...module.exports].map(labelOf), ...module.reExports.map(moduleName)],
    })),
    providers: shown.map((binding) => ({
      id: ids.get(binding)!,
      name: binding.global?.declared
        ? `${labelOf(binding.token)} (${labelOf(binding.global.declared)})`
        : labelOf(binding.token),
      module: moduleIds.get(binding.module) ?? null,
      role: binding.role,
      scope:
        binding.scope === Scope.TRANSIENT
          ? 'transient'
          : binding.perRequest || binding.scope === Scope.REQUEST
            ? 'request'
            : 'singleton',
      status: 'isSkipped' in binding ? 'skipped' : binding.origin,
    })),
    edges: shown.flatMap((from) => [
      ...edges(from, from.targets, 'injects'),
      ...edges(
        from,
        (from.enhancers as readonly Binding[]).filter(({ global }) => !global),
        'enhancer',
      ),
    ]),
  };
}

const STYLES = {
  overridden: 'fill:#ffe9a8,stroke:#9a7400,color:#000',
  mocked: 'fill:#c9f0d2,stroke:#23803b,color:#000',
  skipped: 'fill:#f2f2f2,stroke:#999,stroke-dasharray:4,color:#666',
};

function toMermaid({ modules, providers, edges }: GraphJson): string {
  const boxes = new Map<string | null, string[]>();
  for (const { id, name, module, status } of providers) {
    pushTo(
      boxes,
      module,
      status === 'real' ? `${id}[${quote(name)}]` : `${id}[${quote(`${name} (${status})`)}]:::${status}`,
    );
  }
  return [
    'flowchart LR',
    ...modules.flatMap(({ id, name }) => {
      const inner = boxes.get(id)?.map((box) => `    ${box}`);
      return inner ? [`  subgraph ${id}[${quote(name)}]`, ...inner, '  end'] : [`  ${id}([${quote(name)}])`];
    }),
    ...(boxes.get(null) ?? []).map((box) => `  ${box}`),
    ...modules.flatMap(({ id, imports }) => imports.map((imported) => `  ${id} ==> ${imported}`)),
    ...edges.map(({ from, to, kind }) => `  ${from} ${kind === 'injects' ? '-->' : '-.->'} ${to}`),
    ...Object.entries(STYLES).map(([status, style]) => `  classDef ${status} ${style}`),
  ].join('\n');
}

function modulesToMermaid(plan: Plan): string {
  const modules = plan.modules.slice(1);
  const ids = new Map<unknown, string>();
  const boxes = modules.flatMap((module) => {
    if (ids.has(module.type)) return [];
    const id = `m${ids.size}`;
    ids.set(module.type, id);
    const name = moduleName(module);
    return module.mock ? `${id}[${quote(`${name} (mocked)`)}]:::mocked` : `${id}[${quote(name)}]`;
  });
  const arrows = modules.flatMap(({ type, imports }) =>
    imports.filter((it) => it.type !== type).map((it) => `${ids.get(type)} --> ${ids.get(it.type)}`),
  );
  return ['flowchart LR', ...boxes, ...new Set(arrows), `classDef mocked ${STYLES.mocked}`].join('\n  ');
}

/** Mermaid reads HTML, Markdown and its own syntax inside a label, so all but plain words become entities. */
function quote(text: string): string {
  const plain = text
    .replace(/\s/g, ' ')
    .replace(/[^\p{L}\p{N} _()]|(?<![\p{L}\p{N}])_/gu, (char) => `#${char.codePointAt(0)};`);
  return `"${plain || ' '}"`;
}
