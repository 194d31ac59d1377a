import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import { noImportCycle } from './scripts/no-import-cycle.mjs';
import { noImportFrom } from './scripts/no-import-from.mjs';

// A folder of src/ imports only from those before it.
const LAYERS = [
  'host',
  'metadata',
  'graph',
  'container',
  'pipeline',
  'nest',
  'doubles',
  'databases',
  'testing',
  'test-bed',
  'react',
  'runners',
  'cli',
];
const IN_BROWSER = ['host', 'metadata', 'graph', 'container', 'react'];

const layerRules = LAYERS.map((layer, index) => {
  const later = layer === 'react' ? LAYERS.filter((other) => !IN_BROWSER.includes(other)) : LAYERS.slice(index + 1);
  const patterns = [
    {
      group: ['@nestjs/*', 'rxjs'],
      allowTypeImports: true,
      message: 'Load it on demand, in nest/installed/packages.ts.',
    },
  ];
  if (IN_BROWSER.includes(layer) && layer !== 'host')
    patterns.push({ group: ['node:*'], message: `${layer}/ also runs in a browser.` });
  else if (layer !== 'runners' && layer !== 'cli') {
    const message = 'A spec may have mocked it: use process.getBuiltinModule().';
    patterns.push({ group: ['node:*', '!node:module'], allowTypeImports: true, message });
  }
  return {
    files: [`src/${layer}/**`],
    rules: {
      '@typescript-eslint/no-restricted-imports': ['error', { patterns }],
      'local/no-import-from': ['error', ...later.map((other) => `src/${other}`)],
    },
  };
});

export default defineConfig(
  globalIgnores(['**/dist', '**/coverage', '**/.generated']),
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: { ...globals.node, ...globals.jest } },
    rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }] },
  },
  {
    files: ['src/**'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { local: { rules: { 'no-import-cycle': noImportCycle, 'no-import-from': noImportFrom } } },
    rules: {
      'local/no-import-cycle': 'error',
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/consistent-type-imports': 'error',
      // An optional peer's types may be absent for a user, and are never absent here.
      '@typescript-eslint/ban-ts-comment': ['error', { 'ts-ignore': 'allow-with-description' }],
    },
  },
  layerRules,
  // These run in a process of their own, where no spec can have mocked anything.
  { files: ['src/databases/*/**'], rules: { '@typescript-eslint/no-restricted-imports': 'off' } },
  { files: ['test/runners/fixtures/**'], languageOptions: { globals: { vi: 'readonly' } } },
  {
    ignores: ['src/**'],
    rules: { '@typescript-eslint/no-explicit-any': 'off', '@typescript-eslint/no-require-imports': 'off' },
  },
);
