import { jestTransformer } from '../swc.cjs';

const project = (name, settings) => ({
  displayName: name,
  roots: [`<rootDir>/.generated/${name}`],
  extensionsToTreatAsEsm: ['.ts'],
  transform: { '\\.ts$': jestTransformer },
  ...settings,
});

export default {
  maxWorkers: '100%',
  testTimeout: 60_000,
  projects: [
    project('parity'),
    project('config'),
    project('background'),
    project('main'),
    project('queues'),
    project('alias', { moduleNameMapper: { '^@nestjs/testing$': 'nestbox' } }),
    // These have CommonJS files that require ES modules, which Jest's ESM mode cannot do before Node 24.
    project('ecosystem', { testPathIgnorePatterns: ['/(cls|fastify|throttler)\\.spec\\.ts$'] }),
  ],
};
