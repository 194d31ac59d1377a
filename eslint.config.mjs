import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import { noImportCycle } from './scripts/no-import-cycle.mjs';
import { noImportFrom } from './scripts/no-import-from.mjs';

// A folder of src/ imports only from those before it.
const LAYERS = [
  'host',
  'errors',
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
const IN_BROWSER = ['host', 'errors', 'metadata', 'graph', 'container', 'react'];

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

const CHANGE = ':matches(AssignmentExpression, UpdateExpression, UnaryExpression[operator="delete"])';
const WRITE =
  'CallExpression[callee.property.name=/^(add|push|unshift|set|delete)$/][callee.object.type!=ThisExpression]';
const EFFECT = `:matches(${CHANGE}, ${WRITE})`;
const DECISION = ':matches(IfStatement, ConditionalExpression, WhileStatement, DoWhileStatement, ForStatement)';
const PREDICATE =
  'CallExpression[callee.property.name=/^(filter|find|findLast|some|every)$/] > ArrowFunctionExpression';
const hiddenEffects = [
  `${DECISION} > ${EFFECT}.test`,
  `${DECISION} > .test ${EFFECT}`,
  `:matches(LogicalExpression, ConditionalExpression, BinaryExpression, UnaryExpression) > ${EFFECT}`,
  `${PREDICATE} > ${EFFECT}`,
  'CallExpression > AssignmentExpression.arguments',
].map((selector) => ({ selector, message: 'Give this side effect a statement of its own.' }));

export default defineConfig(
  globalIgnores(['**/dist', '**/coverage', '**/.generated']),
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: { ...globals.node, ...globals.jest } },
    rules: {
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }],
      '@typescript-eslint/no-unused-expressions': 'error',
      'no-cond-assign': ['error', 'always'],
      'no-sequences': ['error', { allowInParentheses: false }],
      'no-restricted-syntax': ['error', ...hiddenEffects],
    },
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
  // These run in a process of their own or in a runner's, where no spec can have mocked anything.
  {
    files: ['src/databases/*/**', 'src/host/packages.ts', 'src/host/process/**', 'src/host/fence/**'],
    rules: { '@typescript-eslint/no-restricted-imports': 'off' },
  },
  {
    // These stand for users' projects.
    files: ['test/runners/fixtures/**'],
    languageOptions: { globals: { vi: 'readonly' } },
    rules: { 'no-restricted-syntax': 'off', 'no-sequences': 'off' },
  },
  {
    ignores: ['src/**'],
    rules: { '@typescript-eslint/no-explicit-any': 'off', '@typescript-eslint/no-require-imports': 'off' },
  },
);
