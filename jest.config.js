module.exports = {
  roots: ['<rootDir>/test', '<rootDir>/examples'],
  testMatch: ['**/*.spec.ts?(x)', '**/*.e2e-spec.ts'],
  // These have their own dependencies and runners.
  modulePathIgnorePatterns: ['<rootDir>/test/(compat|package|runners/fixtures|\\.generated)/'],
  // The tickets example and the queues need servers, and `npm run test:compare` has the slowest spec.
  testPathIgnorePatterns: [
    '/node_modules/',
    '<rootDir>/examples/tickets/',
    '<rootDir>/test/nest/queues/',
    '/compare\\.spec\\.ts$',
    '\\.vitest\\.spec\\.ts$',
  ],
  maxWorkers: '100%',
  testTimeout: 60_000,
  setupFiles: ['<rootDir>/test/setup.js'],
  transform: { '\\.(tsx?|js)$': '@swc/jest' },
  transformIgnorePatterns: ['\\.js$'],
};
