import { type ModuleNode, isRootModule } from '../plan/module';

/** The two orders in which Nest registers modules. */
interface ModuleOrder {
  /** Depth first, except that a dynamic module brings its dynamic imports along at once. */
  readonly modules: ModuleNode[];
  /** The same, except that a dynamic module turns global only after those imports have. */
  readonly globals: ModuleNode[];
}

/** Visits the modules in `unvisited` depth first, and removes them from it. Returns each after its imports. */
function depthFirst(root: ModuleNode, unvisited: Set<ModuleNode>, enter?: (module: ModuleNode) => void): ModuleNode[] {
  const finished: ModuleNode[] = [];
  const stack: { module: ModuleNode; next: number }[] = [];
  const visit = (module: ModuleNode): void => {
    if (!unvisited.has(module)) return;
    unvisited.delete(module);
    stack.push({ module, next: 0 });
    enter?.(module);
  };
  visit(root);
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    const imported = top.module.imports[top.next++];
    if (imported) visit(imported);
    else finished.push(stack.pop()!.module);
  }
  return finished;
}

export function inNestsOrder(root: ModuleNode | undefined, found: ReadonlySet<ModuleNode>): ModuleOrder {
  const order: ModuleOrder = { modules: [], globals: [] };
  const unplaced = new Set(found);
  if (root) depthFirst(root, new Set(found), (module) => place(module, unplaced, order));
  return order;
}

interface Placed {
  readonly module: ModuleNode;
  readonly importer: Placed | undefined;
  readonly depth: number;
  /** The depth of the deepest import that it waits for. */
  deepest: number;
}

/** Places a module together with the imports that its dynamic metadata names, and theirs. */
function place(first: ModuleNode, unplaced: Set<ModuleNode>, { modules, globals }: ModuleOrder): void {
  if (!unplaced.has(first)) return;
  unplaced.delete(first);
  const group: Placed[] = [{ module: first, importer: undefined, depth: 0, deepest: 0 }];
  for (const member of group) {
    const { module, depth } = member;
    modules.push(module);
    const count = module.dynamic?.imports?.length;
    if (!count || isRootModule(module)) continue;
    member.deepest++;
    for (const imported of module.imports.slice(-count)) {
      if (!unplaced.has(imported)) continue;
      unplaced.delete(imported);
      group.push({ module: imported, importer: member, depth: depth + 1, deepest: depth + 1 });
    }
  }
  for (const { importer, deepest } of group.toReversed())
    if (importer) importer.deepest = Math.max(importer.deepest, deepest);
  group.sort((a, b) => a.deepest - b.deepest || b.depth - a.depth);
  for (const { module } of group) if (module.global) globals.push(module);
}

/** The longest chain of imports that leads to each module. A lazily loaded module starts a chain of its own. */
export function distances(modules: readonly ModuleNode[]): Map<ModuleNode, number> {
  const distance = new Map<ModuleNode, number>();
  const unvisited = new Set(modules);
  for (const root of unvisited) {
    // In this order an importer comes before its imports, but for those that close a cycle.
    const waiting = new Set(depthFirst(root, unvisited).reverse());
    distance.set(root, 1);
    for (const module of waiting) {
      waiting.delete(module);
      for (const imported of module.imports) {
        if (waiting.has(imported))
          distance.set(imported, Math.max(distance.get(imported) ?? 0, distance.get(module)! + 1));
      }
    }
  }
  return distance;
}
