const { jestTransformer } = require('../swc.cjs');

module.exports = {
  roots: ['<rootDir>/.generated'],
  transform: { '\\.ts$': jestTransformer },
  testTimeout: 60_000,
};
