import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ask } from '../../src/databases/requests';

/** A driver whose server has no data. While it drops a database, the keeper gets another signal. */
const DRIVER = `
let drops = 0;
async function command({ dropDatabase }) {
  if (!dropDatabase) return { databases: [], cursor: { id: 0, ns: '', firstBatch: [] } };
  drops++;
  if (drops === 1) return {};
  const heard = new Promise((resolve) => process.once('SIGHUP', resolve));
  process.kill(process.pid, 'SIGHUP');
  await heard;
  await require('node:fs/promises').writeFile(__dirname + '/state', 'dropped');
}
const client = { options: { hosts: [] }, db: () => ({ command }), startSession: () => ({ endSession() {} }), close() {} };
module.exports = { BSON: {}, MongoClient: { connect: async () => client } };
`;

it('the keeper drops its databases to the end when it is told twice to stop', async () => {
  const root = mkdtempSync(join(tmpdir(), 'nestbox-keeper-'));
  const [folder, driver] = [join(root, 'keeper'), join(root, 'node_modules/mongodb')];
  for (const it of [folder, driver]) mkdirSync(it, { recursive: true });
  writeFileSync(join(driver, 'index.js'), DRIVER);
  writeFileSync(join(driver, 'state'), 'left');
  const keeper = fork(join(__dirname, '../../dist/databases-keeper.js'), [folder]);
  try {
    await once(keeper, 'message');
    const databases = { MONGO_URL: { url: 'mongodb://localhost/shop' } };
    await ask(folder, 'open', { databases, directory: root, roots: [root], hasGlobalSetup: false, keepsFailed: false });
    keeper.disconnect();
    await once(keeper, 'exit');
    expect(readFileSync(join(driver, 'state'), 'utf8')).toBe('dropped');
  } finally {
    keeper.kill('SIGKILL');
    rmSync(root, { recursive: true, force: true });
  }
});
