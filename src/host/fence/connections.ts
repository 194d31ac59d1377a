// Decides where a socket may connect. TLS, HTTP and fetch() all connect through this one method.
import { Server, Socket } from 'node:net';
import * as timers from 'node:timers';
import { wrap } from '../patching';
import { isObject } from '../predicates';
import { type Address, reaches, targetOf } from './address';
import { eventsIn, note } from './log';
import type { Rules } from './rules';
import type { State } from './state';
import { isListed, refusal } from './verdicts';

// Taken now, before fake timers can replace it.
const { setImmediate } = timers;

export function addressOf(server: Server): Address[] {
  const bound = Server.prototype.address.call(server);
  if (!bound) return [];
  return [typeof bound === 'string' ? { path: bound } : { host: bound.address, port: bound.port }];
}

/** No server can listen there. */
const NO_SERVER = { host: '127.0.0.1', port: 0 };

/**
 * nock and msw let Node go through a connect with a `lookup` of their own, and answer in the place of the system. So such
 * a connect goes ahead, to no server, and is refused only if the system has got it.
 */
function refuseOnFailure(socket: Socket, errorOf: () => Error): void {
  const restore = wrap(socket, 'destroy', (destroy, [error]: [NodeJS.ErrnoException?]) => {
    restore();
    return destroy(error?.syscall === 'connect' ? errorOf() : error);
  });
}

/** @param connecting Is told of each connection that may go ahead. */
export function guardConnections(state: State, connecting: (socket: Socket, target: Address) => void): void {
  /** Only those that began to listen behind the fence. One that a global set-up has started uses the real databases. */
  const servers = new Set<Server>();

  function isOwn({ log, ancestors = [] }: Rules, target: Address): boolean {
    if ([...servers].flatMap(addressOf).some((bound) => reaches(bound, target))) return true;
    const family = [process.pid, ...ancestors];
    return eventsIn(log).some(
      (it) => it.type === 'listening' && family.includes(it.pid) && reaches(it.address, target),
    );
  }

  wrap(Server.prototype, 'listen', (listen, args, server) => {
    const { rules } = state;
    if (!rules) return listen(...args);
    servers.add(server);
    server.once('close', () => servers.delete(server));
    server.prependOnceListener('listening', () => {
      for (const address of addressOf(server)) note(rules.log, { type: 'listening', address, pid: process.pid });
    });
    return listen(...args);
  });

  wrap(Socket.prototype, 'connect', (connect, args, socket) => {
    const { rules } = state;
    const target = targetOf(args);
    if (!rules || isListed(rules, target) || isOwn(rules, target)) {
      connecting(socket, target);
      return connect(...args);
    }
    const [options, onConnect] = args.flat() as [unknown, (() => void)?];
    if (isObject(options) && options.lookup && 'host' in target) {
      refuseOnFailure(socket, () => refusal(rules, target));
      return connect({ ...options, ...NO_SERVER }, onConnect);
    }
    // As for a server that is down, the error comes later, and until then what is written waits.
    const error = refusal(rules, target);
    setImmediate(() => socket.destroy(error));
    return Object.assign(socket, { connecting: true });
  });
}
