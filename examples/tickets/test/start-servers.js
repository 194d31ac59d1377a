// A project that uses Testcontainers starts its containers here, and sets the same variables.
const { startPostgres, startRedis } = require('../../../scripts/servers.cjs');

module.exports = async () => {
  const [postgres, redis] = await Promise.all([startPostgres(), startRedis()]);
  process.env.DATABASE_URL = postgres.url;
  process.env.REDIS_URL = redis.url;
  globalThis.servers = [postgres, redis];
};
