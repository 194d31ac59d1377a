import type { ModuleNode } from './model';

/**
 * Puts newly found modules in the order that Nest registers them, and sets their distances.
 * That order is depth first, except that a dynamic module brings its dynamic imports along at once.
 */
export function arrange(root: ModuleNode, found: readonly ModuleNode[]): Iterable<ModuleNode> {
  const unvisited = new Set(found);
  const placed = new Set<ModuleNode>();
  const finished: ModuleNode[] = [];
  const stack: { module: ModuleNode; next: number }[] = [];

  const visit = (module: ModuleNode): void => {
    if (!unvisited.delete(module)) return;
    stack.push({ module, next: 0 });
    if (placed.has(module)) return;
    placed.add(module);
    const group = [module];
    for (const { dynamic, imports } of group) {
      const count = dynamic?.imports?.length;
      for (const imported of count ? imports.slice(-count) : []) {
        if (placed.has(imported) || !unvisited.has(imported)) continue;
        placed.add(imported);
        group.push(imported);
      }
    }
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
  return placed;
}
