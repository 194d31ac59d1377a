import { MongoClient } from 'mongodb';
import { startMongoDb } from '../harness/servers.mjs';
import { JEST_30, VITEST_4 } from '../harness/targets.mjs';
import { KILLS_KEEPER, during, project, urlOf } from './support.mjs';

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
  await project(JEST_30, databases(), { kills: KILLS_KEEPER }).run();
  expect(await names()).toHaveLength(before.length + 2);

  await project(JEST_30, databases(), { a: CHANGES }).pass();
  expect(await names()).toEqual(before);
});

const CLIENT = `const { BSON, MongoClient } = require('mongodb');
  const client = new MongoClient(process.env.MONGO_URL);
  const db = client.db();`;
const seededBy = (script) => [
  { MONGO_URL: { url: server.url, prepare: 'node seed.cjs' } },
  { files: { 'seed.cjs': `${CLIENT} (async () => { ${script} })().finally(() => client.close());` } },
];

it('keeps the bytes of documents, options and indexes', async () => {
  const document = `new Map([['_id', 1], ['b', 1], ['7', 1], ['file', new Map([['$ref', 'fs.files'], ['$id', 1]])],
    ['never', Object.assign(new Date(0), { getTime: () => 2 ** 63 })]])`;
  const keys = "new Map([['b', 1], ['7', 1]])";
  const [entries, settings] = seededBy(`await db.command({ create: 'docs', validator: { inner: { $ne: ${keys} } } });
    await db.command({ createIndexes: 'docs', indexes: [{ name: 'odd', key: ${keys} }] });
    await db.command({ insert: 'docs', documents: [${document}] });`);
  const spec = `${CLIENT} afterAll(() => client.close());
    const hex = (it) => Buffer.from(it).toString('hex');
    const listed = async (command) => (await db.command(command, { fieldsAsRaw: { firstBatch: true } })).cursor.firstBatch.map(hex).join();
    it.each([{ $set: { b: 2 } }, { $unset: { 7: 1 } }])('is the same', async (change) => {
      expect(await listed({ find: 'docs' })).toBe(hex(BSON.serialize(${document})));
      for (const command of [{ listCollections: 1 }, { listIndexes: 'docs' }]) expect(await listed(command)).toContain(hex(BSON.serialize(${keys})));
      await db.collection('docs').updateMany({}, change);
      await resetDatabases();
    });`;
  await project(JEST_30, entries, { spec }, settings).pass();
});

it('writes only the changed documents of a large collection', async () => {
  const [entries, settings] = seededBy(`await db.collection('towns').createIndex({ name: 1 }, { unique: true });
    await db.collection('towns').insertMany(Array.from({ length: 1500 }, (_, _id) => ({ _id, name: 'town ' + _id })));`);
  const spec = `${CLIENT} afterAll(() => client.close());
    const towns = db.collection('towns');
    const all = () => towns.find().sort({ _id: 1 }).toArray();
    const rename = (_id, name) => towns.updateOne({ _id }, { $set: { name } });
    const recordOf = () => towns.findOne({ _id: 900 }, { showRecordId: true });
    it('mends', async () => {
      const [prepared, record] = [await all(), await recordOf()];
      await Promise.all([rename(1, 'x'), towns.deleteOne({ _id: 5 }).then(() => towns.insertOne({ name: 'town 5' }))]);
      await resetDatabases();
      expect([await all(), await recordOf()]).toEqual([prepared, record]);
      for (const [_id, name] of [[1, 'x'], [2, 'town 1'], [1, 'town 2']]) await rename(_id, name);
      await resetDatabases();
      expect(await all()).toEqual(prepared);
    });`;
  await project(JEST_30, entries, { spec }, settings).pass();
});

it("refuses a reset under an open transaction, and ends that with its file, and no one else's", async () => {
  const before = await names();
  const spec = `${CLIENT} it('leaves one open', async () => {
    expect(await db.collection('teams').distinct('name')).toEqual(['seeded']);
    const session = client.startSession();
    session.startTransaction();
    await db.collection('teams').updateOne({}, { $set: { name: 'renamed' } }, { session });
    if (expect.getState().testPath.endsWith('a.spec.js')) await expect(resetDatabases()).rejects.toThrow('an open transaction blocks');
  });`;
  await withClient((client) =>
    client.withSession(async (session) => {
      session.startTransaction();
      await client.db().collection('teams').insertOne({ name: 'mine' }, { session });
      const { notes } = await project(JEST_30, databases(), { a: spec, b: spec }).pass({ args: ['--forceExit'] });
      await session.commitTransaction();
      expect(notes).toEqual([]);
    }),
  );

  expect(await names()).toEqual([...new Set([...before, 'app'])].sort());
});

it('closes the named database to `dbName`, $out and a rename, but lets its user log in', async () => {
  await withClient(async (it) => {
    await it.db().command({ createUser: 'ada', pwd: 's3cret', roles: [{ role: 'root', db: 'admin' }] });
    await it.db().collection('notes').insertOne({ _id: 'real' });
  });
  const tries = (work) =>
    `${CLIENT} it('tries', async () => { await db.collection('teams').findOne(); await ${work}.catch(() => {}); await client.close(); });`;
  const specs = {
    name: tries("client.db('app').collection('notes').deleteMany({})"),
    out: tries("db.collection('teams').aggregate([{ $out: { db: 'app', coll: 'notes' } }]).toArray()"),
    rename: tries("db.admin().command({ renameCollection: 'app.notes', to: db.databaseName + '.notes' })"),
    sound: tries("db.collection('teams').insertOne({ link: { $ref: 'notes', $id: 1, $db: 'app' } })"),
  };
  const url = urlOf(server.url, { username: 'ada', password: 's3cret' });
  const { printed } = await project(JEST_30, { MONGO_URL: { url, prepare: 'node seed-mongodb.cjs' } }, specs).run();

  expect(printed.match(/^(PASS|FAIL) \S+/gm)).toEqual(
    ['FAIL ./name', 'FAIL ./out', 'FAIL ./rename', 'PASS ./sound'].map((it) => `${it}.spec.js`),
  );
  expect(await withClient((it) => it.db().collection('notes').find().toArray())).toEqual([{ _id: 'real' }]);
});

it('keeps the `authSource` that a mongodb+srv URL has in DNS', async () => {
  await withClient((it) => it.db('admin').command({ createUser: 'eve', pwd: 's3cret', roles: ['root'] }));
  const dns = `const dns = require('node:dns'), { lookup } = dns;
    dns.promises.resolveSrv = async () => [{ name: 'a.shop.localhost', port: ${new URL(server.url).port} }];
    dns.promises.resolveTxt = async () => [['authSource=admin&replicaSet=nestbox']];
    dns.lookup = (_, ...rest) => lookup('127.0.0.1', ...rest);`;
  const url = 'mongodb+srv://eve:s3cret@cluster.shop.localhost/app?tls=false';
  const entry = { MONGO_URL: { url, prepare: 'node seed-mongodb.cjs' } };
  const suite = project(JEST_30, entry, { a: CHANGES }, { files: { 'dns.cjs': dns } });

  await suite.pass({ env: { NODE_OPTIONS: `--require ${suite.here.path('dns.cjs')}` } });
});
