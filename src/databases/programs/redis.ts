import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Program } from './program';

/** Any byte can be written in this way in Redis's config. */
const quoted = (text: string): string => `"${Buffer.from(text).toString('hex').replace(/../g, '\\x$&')}"`;

export const REDIS: Program = {
  namesFor: () => ['redis-server', 'valkey-server'],
  install:
    'install one, as with `apt install redis-server` or `brew install valkey`. ' +
    'Or give the `numbers` of the databases on your own server that nestbox may empty, as in numbers: [11, 12].',
  usualUser: '',
  argumentsFor({ folder, data, login: { user, password } }, port) {
    const lines = ['bind 127.0.0.1', `port ${port}`, `dir ${quoted(data)}`, 'save ""', 'appendonly no', 'databases 64'];
    if (password) lines.push(`requirepass ${quoted(password)}`);
    if (user && user !== 'default')
      lines.push(`user ${quoted(user)} on ${password ? quoted(`>${password}`) : 'nopass'} ~* &* +@all`);
    // In a file, the password stays out of the list of processes.
    const config = join(folder, 'redis.conf');
    writeFileSync(config, lines.join('\n'));
    return [config];
  },
  ready: /Ready to accept connections/,
  signals: ['SIGKILL', 'SIGTERM'],
};
