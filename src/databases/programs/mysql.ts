import { realpathSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { literal } from '../servers/mysql/session';
import { type Launch, type Program, findProgram, runTool } from './program';

const INSTALL =
  'install MySQL or MariaDB, as with `apt install mariadb-server` or `brew install mysql`, or put it on PATH.';

/** With `loose`, MySQL and MariaDB each pass over the other's options. */
const SMALL_AND_QUICK = [
  '--loose-innodb-redo-log-capacity=16M',
  '--loose-innodb-log-file-size=16M',
  '--innodb-flush-log-at-trx-commit=0',
  '--innodb-doublewrite=0',
  '--loose-innodb-flush-method=nosync',
  '--loose-debug-no-sync',
  '--innodb-use-native-aio=0',
  '--skip-log-bin',
  '--performance-schema=OFF',
];

/** The first keeps the server away from the user's my.cnf, and so from their data. */
function firstArguments({ data }: Launch): string[] {
  return ['--no-defaults', `--datadir=${data}`, ...(process.getuid?.() === 0 ? ['--user=root'] : [])];
}

function loginScript({ user, password }: Launch['login']): string {
  const account = `${literal(user)}@'127.0.0.1'`;
  return `drop user if exists ${account};
    create user ${account} identified by ${literal(password)};
    grant all on *.* to ${account} with grant option;\n`;
}

export const MYSQL: Program = {
  namesFor: (scheme) => (scheme === 'mariadb' ? ['mariadbd'] : ['mysqld', 'mariadbd']),
  install: INSTALL,
  usualUser: 'root',
  async initialize(launch) {
    const args = [...firstArguments(launch), ...SMALL_AND_QUICK];
    if (!(await runTool(launch.path, ['--version'], launch)).includes('MariaDB')) {
      await runTool(launch.path, [...args, '--initialize-insecure'], launch);
      return;
    }
    const beside = ['.', '../bin', '../scripts'].map((it) => join(dirname(realpathSync(launch.path)), it));
    const installer = findProgram(['mariadb-install-db', 'mysql_install_db'], INSTALL, beside);
    await runTool(installer, [...args, '--skip-test-db', '--auth-root-authentication-method=normal'], launch);
  },
  argumentsFor(launch, port) {
    const script = join(launch.folder, 'login.sql');
    writeFileSync(script, loginScript(launch.login));
    return [
      ...firstArguments(launch),
      ...SMALL_AND_QUICK,
      ...['--bind-address=127.0.0.1', `--port=${port}`, '--loose-mysqlx=OFF', '--skip-name-resolve'],
      ...[`--socket=${join(launch.folder, 'socket')}`, `--pid-file=${join(launch.folder, 'pid')}`],
      ...['--character-set-server=utf8mb4', '--default-time-zone=+00:00', '--max-connections=500'],
      `--init-file=${script}`,
    ];
  },
  ready: /ready for connections/,
  signals: ['SIGKILL', 'SIGTERM'],
};
