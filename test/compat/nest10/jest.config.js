const { jestTransformer } = require('../swc.cjs');

const project = (name, settings) => ({
  displayName: name,
  roots: [`<rootDir>/.generated/${name}`],
  transform: { '\\.ts$': jestTransformer },
  setupFiles: ['<rootDir>/async-dispose.js'],
  ...settings,
});

module.exports = {
  testTimeout: 60_000,
  projects: [
    project('parity'),
    project('members'),
    project('config'),
    project('background'),
    project('main'),
    project('alias', { moduleNameMapper: { '^@nestjs/testing$': 'nestbox' } }),
  ],
};
