// Servers that stand for a user's own. They are started as nestbox starts its own, from the programs on PATH.
import { realpathSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { MONGODB } from '../../src/databases/programs/mongodb';
import { MYSQL } from '../../src/databases/programs/mysql';
import { POSTGRES } from '../../src/databases/programs/postgres';
import { findProgram } from '../../src/databases/programs/program';
import { REDIS } from '../../src/databases/programs/redis';
import { Throwaway } from '../../src/databases/programs/throwaway';
import { REPOSITORY } from './labs.mjs';

/** The folder with the oldest releases of PostgreSQL and MySQL that the manual names. */
export const OLDEST = process.env.OLDEST_SERVERS ?? '(OLDEST_SERVERS is not set: see CONTRIBUTING.md)';

async function start(program, scheme, folder) {
  const { PATH } = process.env;
  const [name] = program.namesFor(scheme);
  const path = findProgram([name], 'see CONTRIBUTING.md', folder ? [folder] : []);
  if (folder && dirname(path) !== folder) throw new Error(`${name} is not in ${folder}.`);
  process.env.PATH = [dirname(path), PATH].join(delimiter);
  const server = new Throwaway(program, { scheme, user: '', password: '', hosts: '', name: '', query: [] }, [
    REPOSITORY,
  ]);
  process.env.PATH = PATH;
  await server.initialize(join(REPOSITORY, 'test/.generated/servers'));
  const { hosts } = await server.start();
  return { hosts, program: (other) => join(dirname(realpathSync(path)), other), stop: () => server.stop() };
}

/** The user of `url` may create databases, and that of `superuserUrl` may do anything. */
export async function startPostgres(folder, program = POSTGRES) {
  const server = await start(program, 'postgres', folder);
  const superuserUrl = `postgres://postgres@${server.hosts}/postgres`;
  const client = new pg.Client(superuserUrl);
  await client.connect();
  for (const text of ['create role app login createdb', 'create database app owner app']) await client.query(text);
  await client.end();
  return { ...server, superuserUrl, url: `postgres://app@${server.hosts}/app` };
}

/** The user of `url` has the rights that the manual asks for, and that of `imageUrl` those of the official image's. */
export async function startMySql(scheme, folder) {
  const server = await start(MYSQL, scheme, folder);
  const superuserUrl = `mysql://root@${server.hosts}/app`;
  const client = await mysql.createConnection({ uri: `mysql://root@${server.hosts}`, multipleStatements: true });
  await client.query(`create database app character set latin1 collate latin1_bin;
    create user app identified by 's3cret', image identified by 's3cret';
    grant all on app.* to app, image; grant all on \`nestbox\\_%\`.* to app`);
  await client.end();
  const urlOf = (user) => `mysql://${user}:s3cret@${server.hosts}/app`;
  return { ...server, superuserUrl, url: urlOf('app'), imageUrl: urlOf('image') };
}

export async function startRedis() {
  const server = await start(REDIS, 'redis');
  return { ...server, url: `redis://${server.hosts}` };
}

export async function startMongoDb() {
  const server = await start(MONGODB, 'mongodb');
  return { ...server, url: `mongodb://${server.hosts}/app` };
}
