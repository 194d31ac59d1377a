import { realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { type Program, findProgram, runTool } from './program';

const INSTALL = 'install PostgreSQL, as with `apt install postgresql` or `brew install postgresql`, or put it on PATH.';

/** The first is that of the official image. A machine may lack it. */
const LOCALES = ['en_US.UTF-8', 'C.UTF-8', 'C'];

const SETTINGS = {
  listen_addresses: '127.0.0.1',
  unix_socket_directories: '',
  timezone: 'UTC',
  lc_messages: 'C',
  max_connections: 500,
  fsync: 'off',
  synchronous_commit: 'off',
  full_page_writes: 'off',
  logging_collector: 'off',
};

export const POSTGRES: Program = {
  namesFor: () => ['postgres'],
  install: INSTALL,
  usualUser: 'postgres',
  refusesRoot: true,
  async initialize(launch) {
    const initdb = findProgram(['initdb'], INSTALL, [dirname(realpathSync(launch.path))]);
    const args = ['-D', launch.data, `--username=${launch.login.user}`, '--auth=trust', '--no-sync', '--encoding=UTF8'];
    for (const locale of LOCALES) {
      try {
        await runTool(initdb, [...args, `--locale=${locale}`], launch);
        return;
      } catch (error) {
        if (locale === LOCALES.at(-1) || !(error as Error).message.includes('invalid locale')) throw error;
      }
    }
  },
  argumentsFor: ({ data }, port) => [
    ...['-D', data, '-p', String(port)],
    ...Object.entries(SETTINGS).flatMap(([name, value]) => ['-c', `${name}=${value}`]),
  ],
  ready: /ready to accept connections/,
  signals: ['SIGQUIT', 'SIGINT'],
};
