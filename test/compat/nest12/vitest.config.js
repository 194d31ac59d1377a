import { join } from 'node:path';
import { transform } from '@swc/core';

const options = { configFile: join(import.meta.dirname, '../../../.swcrc'), sourceMaps: true };

// The root project's compiler and settings, which emit decorator metadata.
const swc = {
  name: 'swc',
  enforce: 'pre',
  transform: (code, filename) => (filename.endsWith('.ts') ? transform(code, { ...options, filename }) : null),
};

const project = (name, alias = []) => ({
  plugins: [swc],
  resolve: { alias },
  test: { name, include: [`.generated/${name}/**/*.spec.ts`], globals: true, testTimeout: 60_000 },
});

export default {
  test: {
    maxWorkers: '100%',
    projects: [
      project('parity'),
      project('alias', { '@nestjs/testing': 'nestbox' }),
      // The same specs run under Jest, so they cannot name the entry point that has Vitest's doubles.
      ...['ecosystem', 'config', 'background', 'main', 'queues'].map((name) =>
        project(name, [{ find: /^nestbox$/, replacement: 'nestbox/vitest' }]),
      ),
    ],
  },
};
