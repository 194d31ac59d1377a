const { jestTransformer } = require('../swc.cjs');

module.exports = {
  roots: ['<rootDir>/.generated'],
  testMatch: ['**/*.spec.ts'],
  transform: { '\\.ts$': jestTransformer },
  testTimeout: 60_000,
};
