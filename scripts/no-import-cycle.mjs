// An ESLint rule. Unlike the published ones, it counts imports of types too: they tangle a reader just as much.
import { readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';

const target = (file, specifier) => `${resolve(dirname(file), specifier)}.ts`;
const importsOf = (file) =>
  [...readFileSync(file, 'utf8').matchAll(/from '(\.[^']*)'/g)].map(([, it]) => target(file, it));

/** The shortest chain of imports from `start` to `goal`. */
function chain(start, goal) {
  const paths = new Map([[start, [start]]]);
  for (const [file, path] of paths) {
    if (file === goal) return path;
    for (const next of importsOf(file)) if (!paths.has(next)) paths.set(next, [...path, next]);
  }
  return undefined;
}

export const noImportCycle = {
  create: (context) => ({
    ':matches(ImportDeclaration, ExportNamedDeclaration, ExportAllDeclaration)[source.value=/^\\./]'(node) {
      const path = chain(target(context.filename, node.source.value), context.filename);
      if (path)
        context.report({ node, message: `Import cycle: ${path.map((it) => relative(context.cwd, it)).join(' → ')}` });
    },
  }),
};
