const { jestTransformer } = require('../swc.cjs');

module.exports = {
  roots: ['<rootDir>/specs'],
  transform: { '\\.[jt]s$': jestTransformer },
  // Inversify 8 is ESM only, so it is compiled to CommonJS like the specs.
  transformIgnorePatterns: ['/node_modules/(?!(.*/)?(inversify8|@inversifyjs)/)'],
};
