import type { Address } from '../../host/fence/address';
import type { Kind } from '../options';
import { MONGODB } from '../programs/mongodb';
import { MYSQL } from '../programs/mysql';
import { POSTGRES } from '../programs/postgres';
import type { Program } from '../programs/program';
import { type Location, addressesIn } from './location';
import { connectToMongoDb } from './mongodb/server';
import { connectToMySql } from './mysql/server';
import { mySqlAddress } from './mysql/session';
import { connectToPostgres } from './postgres/server';
import { postgresAddresses } from './postgres/session';
import { connectToRedis } from './redis/server';
import type { Connect } from './server';
import { connectToSqlite } from './sqlite/server';

export interface ServerKind {
  /** The first is the one for a URL that nestbox makes. */
  readonly schemes: readonly string[];
  readonly connect: Connect;
  readonly addressesOf: (location: Location) => Address[];
  /** The database that a client gets if it names none. */
  readonly defaultName: (location: Location) => string;
  /** For `start: true`. Redis's adapter starts a server for each copy itself. */
  readonly program?: Program;
  /** Whether what `prepare` has made stays on the server, and not in what `record()` gives. */
  readonly hasTemplate?: true;
}

export const SERVER_KINDS: Record<Kind, ServerKind> = {
  postgres: {
    schemes: ['postgres', 'postgresql'],
    connect: connectToPostgres,
    addressesOf: postgresAddresses,
    defaultName: ({ user }) => process.env.PGDATABASE ?? user,
    program: POSTGRES,
    hasTemplate: true,
  },
  mysql: {
    schemes: ['mysql', 'mysql2', 'mariadb'],
    connect: connectToMySql,
    addressesOf: (location) => [mySqlAddress(location)],
    defaultName: () => '',
    program: MYSQL,
    hasTemplate: true,
  },
  sqlite: { schemes: ['file', 'sqlite'], connect: connectToSqlite, addressesOf: () => [], defaultName: () => '' },
  mongodb: {
    schemes: ['mongodb', 'mongodb+srv'],
    connect: connectToMongoDb,
    addressesOf: ({ hosts }) => addressesIn(hosts, 27017),
    defaultName: () => 'test',
    program: MONGODB,
  },
  redis: {
    schemes: ['redis', 'rediss', 'valkey'],
    connect: connectToRedis,
    addressesOf: ({ hosts }) => addressesIn(hosts, 6379),
    defaultName: () => '0',
  },
};
