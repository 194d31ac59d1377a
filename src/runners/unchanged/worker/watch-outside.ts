// Notes each way in which a spec file reaches what no record can hold: programs, threads, servers and native code.
import childProcess from 'node:child_process';
import dgram from 'node:dgram';
import dns from 'node:dns';
import Module from 'node:module';
import { Server, Socket, isIP } from 'node:net';
import { basename, isAbsolute } from 'node:path';
import threads from 'node:worker_threads';
import { type Address, plainHost, reaches, targetOf } from '../../../host/fence/address';
import { addressOf } from '../../../host/fence/connections';
import { rulesOfFence } from '../../../host/fence/fence';
import { nodeSqlite } from '../../../host/fence/sqlite';
import { serversAt } from '../../../host/fence/verdicts';
import { dependencyOf } from '../../../host/packages';
import { type Methods, beforeCall } from '../../../host/patching';
import type { AnyFunction, Fields } from '../../../host/predicates';
import type { Recorder } from './recorder';

/** Addons that only compute. Any other may open files and sockets where Node does not see it. */
const ONLY_COMPUTES =
  /^(bcrypt|argon2|@node-rs\/(bcrypt|argon2|crc32|xxhash).*|(@msgpackr|@cbor)-extract\/.*|msgpackr-extract|bufferutil|utf-8-validate|secp256k1|keccak|sodium-native|re2|cpu-features|@napi-rs\/snappy.*|@rollup\/rollup-.*)$/;

function noteAddon(recorder: Recorder, file: unknown): void {
  if (typeof file !== 'string') return;
  const name = dependencyOf(file)?.name ?? basename(file);
  if (ONLY_COMPUTES.test(name)) recorder.dependency(file);
  else recorder.obstacle(`it loaded the native code of ${name}`, true);
}

export function watchAddons(recorder: Recorder, process: NodeJS.Process): void {
  beforeCall(process as unknown as Methods, 'dlopen', ([, file]) => recorder.note(() => noteAddon(recorder, file)));
}

export function watchOutside(recorder: Recorder): void {
  const forbid = (owner: object, names: readonly string[], reason: string): void => {
    for (const name of names) beforeCall(owner as Methods, name, () => recorder.note(() => recorder.obstacle(reason)));
  };
  const forbidClass = (owner: Fields, name: string, reason: string): void => {
    owner[name] = new Proxy(owner[name] as AnyFunction, {
      construct(type, args, subclass): object {
        recorder.note(() => recorder.obstacle(reason, true));
        return Reflect.construct(type, args, subclass === owner[name] ? type : subclass) as object;
      },
    });
  };
  forbid(childProcess.ChildProcess.prototype, ['spawn'], 'it started a program');
  forbid(childProcess, ['spawnSync', 'execSync', 'execFileSync'], 'it started a program');
  forbid(dgram.Socket.prototype, ['send', 'bind'], 'it used a datagram socket');
  forbid(Module, ['register'], 'it registered a loader');
  forbidClass(threads, 'Worker', 'it started a thread');
  const sqlite = nodeSqlite();
  if (sqlite) forbidClass(sqlite, 'DatabaseSync', 'it used node:sqlite');

  for (const owner of [dns, dns.promises, dns.Resolver.prototype, dns.promises.Resolver.prototype]) {
    const names = Object.getOwnPropertyNames(owner).filter((name) => /^(resolve|reverse|lookupService)/.test(name));
    forbid(owner, names, 'it asked a name server');
  }
  for (const owner of [dns, dns.promises]) {
    beforeCall(owner as unknown as Methods, 'lookup', ([host]) => {
      const isKnown = typeof host !== 'string' || isIP(host) !== 0 || plainHost(host) === 'localhost';
      if (!isKnown && !isServerOfCopy(host)) recorder.note(() => recorder.obstacle('it asked a name server'));
    });
  }
  // Node loads an addon once, and Jest asks it again for each spec file.
  beforeCall(Module.prototype as unknown as Methods, 'require', ([id]) => {
    if (typeof id === 'string' && id.endsWith('.node') && isAbsolute(id)) recorder.note(() => noteAddon(recorder, id));
  });
  watchConnections(recorder);
}

function isServerOfCopy(host: string): boolean {
  const addresses = (rulesOfFence()?.servers ?? []).flatMap((it) => it.addresses);
  return addresses.some((it) => 'host' in it && plainHost(it.host) === plainHost(host));
}

function watchConnections(recorder: Recorder): void {
  const targets = new WeakMap<Socket, Address>();
  function check(socket: Socket, target: Address): void {
    const { servers, sockets } = recorder.network;
    sockets.add(socket);
    if ([...servers].flatMap(addressOf).some((bound) => reaches(bound, target))) return;
    const rules = rulesOfFence();
    const copies = rules ? serversAt(rules, target).filter(({ copy }) => copy !== undefined) : [];
    for (const { label } of copies) recorder.copy(label);
    if (copies.length === 0) recorder.obstacle('it connected to a server that is not its own');
  }
  beforeCall(Server.prototype, 'listen', (_args, server) => recorder.note(() => recorder.network.servers.add(server)));
  beforeCall(Socket.prototype, 'connect', (args, socket) => {
    targets.set(socket, targetOf(args));
    recorder.note(() => check(socket, targets.get(socket)!));
  });
  // Node keeps the connections of `fetch` and `http` open, so a spec file may use one that another has made.
  for (const method of ['_write', '_writev'] as const) {
    beforeCall(Socket.prototype, method, (_args, socket) =>
      recorder.note(() => {
        const isAccepted = Boolean(Reflect.get(socket, 'server'));
        if (isAccepted || recorder.network.sockets.has(socket)) return;
        const { remoteAddress: host, remotePort: port } = socket;
        const target = targets.get(socket) ?? (host && { host, port });
        if (target) check(socket, target);
      }),
    );
  }
}
