const { withNestbox } = require('nestbox/jest');

module.exports = withNestbox(
  {
    testMatch: ['<rootDir>/test/*.e2e-spec.ts', '<rootDir>/.generated/*.spec.ts'],
    transform: { '\\.ts$': '@swc/jest' },
    globalSetup: './test/start-servers.js',
    globalTeardown: './test/stop-servers.js',
    maxWorkers: 2,
    testTimeout: 30_000,
  },
  {
    databases: {
      DATABASE_URL: { prepare: `typeorm migration:run -d "${__dirname}/migrations/data-source.js"` },
      REDIS_URL: {},
    },
  },
);
