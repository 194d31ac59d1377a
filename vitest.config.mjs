import { readFileSync } from 'node:fs';
import { transform } from '@swc/core';

const { jsc } = JSON.parse(readFileSync('.swcrc', 'utf8'));

export default {
  // Vitest's own compiler does not emit the types of constructor parameters.
  oxc: false,
  esbuild: false,
  plugins: [
    {
      name: 'swc',
      transform: (code, id) => (id.endsWith('.ts') ? transform(code, { jsc, swcrc: false, sourceMaps: true }) : null),
    },
  ],
  test: { include: ['test/**/*.vitest.spec.ts'], exclude: ['**/node_modules/**', 'test/.generated/**'] },
};
