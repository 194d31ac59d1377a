const { withNestbox } = require('nestbox/jest');

module.exports = withNestbox(
  {
    testMatch: ['<rootDir>/test/*.e2e-spec.ts', '<rootDir>/.generated/*.spec.ts'],
    transform: { '\\.ts$': '@swc/jest' },
    maxWorkers: 2,
    testTimeout: 30_000,
  },
  {
    databases: {
      tickets: {
        kind: 'postgres',
        start: true,
        variables: { host: 'DB_HOST', port: 'DB_PORT', user: 'DB_USER', password: 'DB_PASSWORD', name: 'DB_NAME' },
        prepare: `typeorm migration:run -d "${__dirname}/migrations/data-source.js"`,
        inputs: [`${__dirname}/migrations/**`],
      },
      queue: { kind: 'redis', variables: { host: 'REDIS_HOST', port: 'REDIS_PORT' } },
    },
  },
);
