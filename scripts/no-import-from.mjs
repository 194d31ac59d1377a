// An ESLint rule whose options are folders. It resolves each import, so it holds at any depth and for any spelling.
import { dirname, resolve, sep } from 'node:path';

export const noImportFrom = {
  meta: { schema: { type: 'array', items: { type: 'string' } } },
  create: (context) => ({
    '[source.value=/^\\./]'(node) {
      const target = resolve(dirname(context.filename), node.source.value) + sep;
      const folder = context.options.find((it) => target.startsWith(resolve(import.meta.dirname, '..', it) + sep));
      if (folder) context.report({ node, message: `This folder may not import from ${folder}/.` });
    },
  }),
};
