import { setTimeout as sleep } from 'node:timers/promises';
import { loadMongoDb } from '../servers/mongodb/driver';
import { CONNECT_MS } from '../servers/server';
import type { Program } from './program';

const SET = 'nestbox';
const ELECTION_MS = 30_000;

/** It is a replica set of one, since only that has transactions. */
export const MONGODB: Program = {
  namesFor: () => ['mongod'],
  install:
    'install MongoDB Community Server, as with `brew install mongodb/brew/mongodb-community`, or put it on PATH.',
  usualUser: '',
  argumentsFor: ({ data }, port) => [
    ...['--dbpath', data, '--bind_ip', '127.0.0.1', '--port', String(port), '--replSet', SET, '--oplogSize', '100'],
    ...['--wiredTigerCacheSizeGB', '0.5', '--setParameter', 'diagnosticDataCollectionEnabled=false'],
    ...(process.platform === 'win32' ? [] : ['--nounixsocket']),
  ],
  ready: /Waiting for connections/,
  async afterStart({ hosts, user, password }, roots) {
    const options = { directConnection: true, serverSelectionTimeoutMS: CONNECT_MS };
    const client = await loadMongoDb(roots).MongoClient.connect(`mongodb://${hosts}`, options);
    const admin = client.db('admin');
    try {
      const members = [{ _id: 0, host: hosts }];
      await admin.command({ replSetInitiate: { _id: SET, members, writeConcernMajorityJournalDefault: false } });
      const end = Date.now() + ELECTION_MS;
      while (Date.now() < end && !(await admin.command<{ ismaster: boolean }>({ isMaster: 1 })).ismaster)
        await sleep(10);
      if (user) await admin.command({ createUser: user, pwd: password, roles: ['root'] });
    } finally {
      await client.close();
    }
  },
  signals: ['SIGKILL', 'SIGTERM'],
};
