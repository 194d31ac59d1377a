// The specs in this folder need the Redis server in REDIS_URL, so test/compat runs them.
import { Test } from 'nestbox';

const { hostname: host, port } = new URL(process.env.REDIS_URL!);
export const connection = { host, port: Number(port) };
export const [MINUTE, HOUR] = [60_000, 3_600_000];

/** Several runs share the server. */
export const newPrefix = () => `test-${crypto.randomUUID()}`;

const opened: any[] = [];
afterEach(async () => {
  for (const module of opened.splice(0)) await module.close();
});

export async function start(metadata): Promise<any> {
  const quiet = { log() {}, warn() {}, error() {} };
  const module = await Test.createTestingModule(metadata).setLogger(quiet).trackBackgroundWork().compile();
  opened.push(module);
  return module.init();
}
