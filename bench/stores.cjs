// The same data on each kind of server: pets, and a tenth as many owners that they refer to.
const inBatches = (count, size) =>
  Array.from({ length: Math.ceil(count / size) }, (_, batch) =>
    Array.from({ length: Math.min(size, count - batch * size) }, (_, index) => batch * size + index + 1),
  );

/** @param key The type of a primary key that counts by itself. @param emptying The server's fastest way. */
function ofSql(run, close, key, emptying) {
  const fill = async (table, count, rowOf) => {
    for (const ids of inBatches(count, 10_000)) await run(`insert into ${table} values ${ids.map(rowOf).join()}`);
  };
  return {
    close,
    async create() {
      await run(`create table owners (id ${key}, name varchar(40) unique)`);
      await run(
        `create table pets (id ${key}, name varchar(40), owner int, foreign key (owner) references owners (id))`,
      );
      await run('create index of_owner on pets (owner)');
    },
    async seed(count) {
      await fill('owners (name)', count / 10, (id) => `('owner ${id}')`);
      await fill('pets (name, owner)', count, (id) => `('pet ${id}', ${Math.ceil(id / 10)})`);
    },
    empty: () => run(emptying),
    insert: () => run("insert into pets (name, owner) values ('new', 1)"),
    update: () => run("update pets set name = 'renamed' where id = 7"),
    updateParent: () => run("update owners set name = 'renamed' where id = 7"),
  };
}

function mysql(uri) {
  const pool = require('mysql2/promise').createPool({ uri, multipleStatements: true });
  const emptying = 'set foreign_key_checks = 0; truncate pets; truncate owners; set foreign_key_checks = 1';
  return ofSql(
    (text) => pool.query(text),
    () => pool.end(),
    'int auto_increment primary key',
    emptying,
  );
}

const STORES = {
  postgres(connectionString) {
    const pool = new (require('pg').Pool)({ connectionString });
    return ofSql(
      (text) => pool.query(text),
      () => pool.end(),
      'serial primary key',
      'truncate owners, pets restart identity',
    );
  },
  mysql,
  mariadb: mysql,
  file(url) {
    const db = new (process.getBuiltinModule('node:sqlite').DatabaseSync)(url.replace('file:', ''));
    return ofSql(
      (text) => db.exec(text),
      () => db.close(),
      'integer primary key',
      'delete from pets; delete from owners',
    );
  },
  mongodb(url) {
    const client = new (require('mongodb').MongoClient)(url);
    const [owners, pets] = ['owners', 'pets'].map((name) => client.db().collection(name));
    const fill = (collection, count, fieldsOf) =>
      collection.insertMany(Array.from({ length: count }, (_, index) => ({ _id: index + 1, ...fieldsOf(index + 1) })));
    return {
      close: () => client.close(),
      create: () => Promise.all([owners.createIndex({ name: 1 }, { unique: true }), pets.createIndex({ owner: 1 })]),
      async seed(count) {
        await fill(owners, count / 10, (id) => ({ name: `owner ${id}` }));
        await fill(pets, count, (id) => ({ name: `pet ${id}`, owner: Math.ceil(id / 10) }));
      },
      async empty() {
        await Promise.all([owners.drop(), pets.drop()]);
        await this.create();
      },
      insert: () => pets.insertOne({ name: 'new', owner: 1 }),
      update: () => pets.updateOne({ _id: 7 }, { $set: { name: 'renamed' } }),
      updateParent: () => owners.updateOne({ _id: 7 }, { $set: { name: 'renamed' } }),
    };
  },
  redis(url) {
    const client = new (require('ioredis'))(url);
    const fill = async (prefix, count) => {
      for (const ids of inBatches(count, 10_000)) await client.mset(ids.flatMap((id) => [`${prefix}:${id}`, id]));
    };
    return {
      close: () => client.quit(),
      create() {},
      seed: (count) => Promise.all([fill('owner', count / 10), fill('pet', count)]),
      empty: () => client.flushdb(),
      insert: () => client.set('pet:new', 1),
      update: () => client.set('pet:7', 'renamed'),
      updateParent: () => client.set('owner:7', 'renamed'),
    };
  },
};

const open = () => STORES[process.env.DATABASE_URL.split(':')[0]](process.env.DATABASE_URL);
module.exports = { open };

if (require.main === module) {
  const store = open();
  Promise.resolve(store.create())
    .then(() => store.seed(Number(process.argv[2])))
    .finally(store.close);
}
