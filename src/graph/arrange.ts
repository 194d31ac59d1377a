import { isBare } from './bare';
import type { ModuleNode } from './model';

/** The two orders in which Nest registers modules. */
export interface Arrangement {
  /** Depth first, except that a dynamic module brings its dynamic imports along at once. */
  readonly modules: ModuleNode[];
  /** The same, except that a dynamic module turns global only after those imports have. */
  readonly globals: ModuleNode[];
}

interface Arrival {
  readonly module: ModuleNode;
  readonly with: Arrival | undefined;
  readonly depth: number;
  /** The depth of the deepest import that it waits for. */
  reach: number;
}

/** Orders newly found modules, and sets their distances. */
export function arrange(root: ModuleNode, found: readonly ModuleNode[]): Arrangement {
  const arrangement: Arrangement = { modules: [], globals: [] };
  const unvisited = new Set(found);
  const unplaced = new Set(found);
  const finished: ModuleNode[] = [];
  const stack: { module: ModuleNode; next: number }[] = [];
  const visit = (module: ModuleNode): void => {
    if (!unvisited.delete(module)) return;
    stack.push({ module, next: 0 });
    if (unplaced.delete(module)) place(module, unplaced, arrangement);
  };

  visit(root);
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    const imported = top.module.imports[top.next++];
    if (imported) visit(imported);
    else {
      finished.push(top.module);
      stack.pop();
    }
  }

  // In reverse finishing order an importer comes before its imports, but for those that close a cycle.
  const waiting = new Set(finished);
  root.distance = 1;
  for (const module of finished.reverse()) {
    waiting.delete(module);
    for (const imported of module.imports) {
      if (waiting.has(imported)) imported.distance = Math.max(imported.distance, module.distance + 1);
    }
  }
  return arrangement;
}

function place(first: ModuleNode, unplaced: Set<ModuleNode>, { modules, globals }: Arrangement): void {
  const group: Arrival[] = [{ module: first, with: undefined, depth: 0, reach: 0 }];
  for (const arrival of group) {
    const { module, depth } = arrival;
    modules.push(module);
    const count = module.dynamic?.imports?.length;
    if (!count || isBare(module)) continue;
    arrival.reach++;
    for (const imported of module.imports.slice(-count)) {
      if (unplaced.delete(imported))
        group.push({ module: imported, with: arrival, depth: depth + 1, reach: depth + 1 });
    }
  }
  if (group.length > 1) {
    for (const { with: importer, reach } of group.toReversed())
      if (importer) importer.reach = Math.max(importer.reach, reach);
    group.sort((a, b) => a.reach - b.reach || b.depth - a.depth);
  }
  for (const { module } of group) if (module.global) globals.push(module);
}
