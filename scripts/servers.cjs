// Starts throwaway servers from the installed programs, for the example, the tests and the benchmark.
const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const { createServer } = require('node:net');
const { tmpdir } = require('node:os');
const { delimiter, join } = require('node:path');

const DEBIAN_POSTGRES = '/usr/lib/postgresql';
// PostgreSQL does not run as root.
const USER = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : {};

function program(name) {
  const releases = fs.existsSync(DEBIAN_POSTGRES) ? fs.readdirSync(DEBIAN_POSTGRES) : [];
  const folders = [...process.env.PATH.split(delimiter), ...releases.map((it) => join(DEBIAN_POSTGRES, it, 'bin'))];
  const path = folders.map((folder) => join(folder, name)).find((it) => fs.existsSync(it));
  if (!path) throw new Error(`${name} is not installed.\nFix: install it as CONTRIBUTING.md says, and put it on PATH.`);
  return path;
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** @param argumentsFor Gets an empty folder and a free port. */
async function start(name, ready, argumentsFor) {
  const path = program(name);
  const port = await freePort();
  const cwd = fs.mkdtempSync(join(tmpdir(), `nestbox-${name}-`));
  if (USER.uid) fs.chownSync(cwd, USER.uid, USER.gid);
  const child = spawn(path, argumentsFor(cwd, port), { ...USER, cwd, stdio: ['ignore', 'pipe', 'pipe'] });
  const closed = new Promise((resolve) => child.on('close', resolve).on('error', resolve));
  const ended = closed.then(() => fs.rmSync(cwd, { recursive: true, force: true }));
  const interrupt = () => child.kill('SIGINT');
  process.on('exit', interrupt);

  let output = '';
  await new Promise((resolve, reject) => {
    const read = (chunk) => {
      output = (output + chunk).slice(-20_000);
      if (output.includes(ready)) resolve();
    };
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    ended.then(() => reject(new Error(`${name} did not start:\n${output}`)));
  });
  const stop = () => {
    process.off('exit', interrupt);
    interrupt();
    return ended;
  };
  return { host: `127.0.0.1:${port}`, stop };
}

/** The user of `url` may create databases, and that of `superuserUrl` may do anything. */
exports.startPostgres = async () => {
  const { host, stop } = await start('postgres', 'ready to accept connections', (cwd, port) => {
    const run = (name, args, input) => {
      const { status, stderr, error } = spawnSync(program(name), args, { ...USER, cwd, input });
      if (status !== 0) throw new Error(`${name} failed:\n${error ?? stderr}`);
    };
    run('initdb', ['-D', cwd, '--username=postgres', '--auth=trust', '--no-sync', '--locale=C', '--encoding=UTF8']);
    run(
      'postgres',
      ['--single', '-D', cwd, '-F', 'postgres'],
      'create role app login createdb\ncreate database app owner app\n',
    );
    return ['-D', cwd, '-F', '-h', '127.0.0.1', '-p', String(port), '-k', ''];
  });
  return { url: `postgres://app@${host}/app`, superuserUrl: `postgres://postgres@${host}/postgres`, program, stop };
};

exports.startRedis = async (...options) => {
  const argumentsFor = (_, port) => ['--bind', '127.0.0.1', '--port', String(port), '--save', '', ...options];
  const { host, stop } = await start('redis-server', 'Ready to accept connections', argumentsFor);
  return { url: `redis://${host}`, stop };
};

exports.startMongoDb = async (...options) => {
  const argumentsFor = (cwd, port) => ['--dbpath', cwd, '--port', String(port), '--nounixsocket', ...options];
  const { host, stop } = await start('mongod', 'Waiting for connections', argumentsFor);
  return { url: `mongodb://${host}/app`, stop };
};
