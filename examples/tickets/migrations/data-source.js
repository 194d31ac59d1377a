const { DataSource } = require('typeorm');

class CreateTables1700000000000 {
  async up(runner) {
    await runner.query(`
      create table fans (id serial primary key, email text unique not null, token text unique not null);
      create table shows (id serial primary key, title text not null, seats int not null);
      create table bookings (
        id serial primary key,
        "showId" int not null references shows,
        "fanId" int not null references fans,
        state text not null,
        "heldAt" timestamptz not null
      );
      insert into shows (title, seats) values ('Opening night', 3);
    `);
  }
}

module.exports = new DataSource({
  type: 'postgres',
  host: process.env.DB_HOST,
  port: Number(process.env.DB_PORT),
  username: process.env.DB_USER,
  password: process.env.DB_PASSWORD,
  database: process.env.DB_NAME,
  migrations: [CreateTables1700000000000],
});
