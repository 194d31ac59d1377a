import { MongoClient } from 'mongodb';
import { startMongoDb } from '../../../scripts/servers.cjs';
import { JEST_30, VITEST_4 } from '../../harness/targets.mjs';
import { during, project } from './support.mjs';

const server = during(startMongoDb);
const databases = () => ({ MONGO_URL: { url: server.url, prepare: 'node seed-mongodb.cjs' } });

async function withClient(use) {
  const client = new MongoClient(server.url);
  return use(client).finally(() => client.close());
}
// The server makes `config` for itself, at a time of its own.
async function names() {
  const { databases } = await withClient((it) =>
    it
      .db()
      .admin()
      .listDatabases({ filter: { name: { $ne: 'config' } } }),
  );
  return databases.map(({ name }) => name).sort();
}

const CHANGES = `const client = new (require('mongodb').MongoClient)(process.env.MONGO_URL);
  const db = client.db();
  afterAll(() => client.close());
  const changes = async () => {
    const teams = db.collection('teams');
    expect(await db.collection('names').find().toArray()).toEqual([{ name: 'seeded' }]);
    expect(await teams.countDocuments({ ratio: { $type: 'double' }, size: { $type: 'long' } })).toBe(1);
    await expect(teams.insertOne({ name: 'seeded' })).rejects.toThrow('duplicate key');
    await expect(db.collection('checked').insertOne({ age: -1 })).rejects.toThrow('validation');
    for (const [name, count] of [['events', 0], ['extra', 0], ['readings', 1]]) {
      expect(await db.collection(name).countDocuments()).toBe(count);
      await db.collection(name).insertOne({ at: new Date() });
    }
    await db.collection('words').insertMany([{ word: 'a' }, { word: 'A' }]);
    expect(await db.collection('words').indexes()).toContainEqual(expect.objectContaining({ expireAfterSeconds: 5 }));
    await db.command({ collMod: 'words', index: { name: 'at_1', expireAfterSeconds: 99 } });
    await db.command({ collMod: 'names', viewOn: 'teams', pipeline: [] });
    await teams.updateMany({}, { $set: { name: 'renamed' } });
    await teams.dropIndexes();
    await db.collection('checked').drop();
    await sleep(100);
    expect(await teams.distinct('name')).toEqual(['renamed']);
  };
  it('has no collection of an earlier file', async () => expect(await db.listCollections({ name: 'extra' }).toArray()).toEqual([]));
  it('changes', changes);
  it('resets', () => resetDatabases());
  it('changes again', changes);`;

it.each([JEST_30, VITEST_4])('gives each worker and test what was prepared, on $name', async (target) => {
  await withClient((it) => it.db().collection('teams').insertOne({ name: 'real' }));
  const before = await names();
  await project(target, databases(), { a: CHANGES, b: CHANGES, c: CHANGES }).pass({ workers: 2 });

  expect(await names()).toEqual(before);
  expect(await withClient((it) => it.db().collection('teams').distinct('name'))).toEqual(['real']);
});

it('keeps within a file the indexes that the application made as it started', async () => {
  const spec = `it('keeps', async () => {
    const client = new (require('mongodb').MongoClient)(process.env.MONGO_URL);
    const users = client.db().collection('users');
    await users.createIndex({ email: 1 }, { unique: true });
    await users.insertOne({ email: 'a' });
    await resetDatabases();
    await users.insertOne({ email: 'a' });
    await expect(users.insertOne({ email: 'a' }).finally(() => client.close())).rejects.toThrow('duplicate key');
  });`;
  await project(JEST_30, databases(), { a: spec, b: spec }).pass();
});

it("drops a killed run's copies", async () => {
  const before = await names();
  const kills = `it('is killed', () => {
    const keeper = require('node:child_process').execFileSync('pgrep', ['-P', String(process.pid), '-f', 'databases-keeper']);
    for (const pid of [Number(keeper), process.pid]) process.kill(pid, 'SIGKILL');
  });`;
  await project(JEST_30, databases(), { kills }).run();
  expect(await names()).toHaveLength(before.length + 2);

  await project(JEST_30, databases(), { a: CHANGES }).pass();
  expect(await names()).toEqual(before);
});

it('says that no spec connected', async () => {
  const creates = `it('creates', async () => (await Test.createTestingModule({}).compile()).createNestApplication().close());`;
  const notesOf = async (specs) => (await project(JEST_30, databases(), specs).pass()).notes;

  expect(await notesOf({ a: creates, b: creates })).toEqual([expect.stringContaining('a copy of MONGO_URL')]);
  expect(await notesOf({ a: creates, b: CHANGES })).toEqual([]);
});
