// Whatever address an entry file names, its servers get a free port on loopback.
import { type Methods, wrap } from '../../host/patching';
import { type Fields, isObject } from '../../host/predicates';

/** For an HTTP application, or for one of Node's servers. */
export function listenOnLoopback(server: unknown): void {
  wrap(server as Methods, 'listen', (listen, args) =>
    listen(0, '127.0.0.1', ...args.filter((it) => typeof it === 'function')),
  );
}

/** Only the TCP transport has a server of Node's. The others connect to a broker, or have an address of their own. */
export function serveOnLoopback(microservice: Fields): void {
  const transport = microservice.serverInstance ?? microservice.server;
  const server = isObject(transport) ? transport.server : undefined;
  if (server instanceof process.getBuiltinModule('node:net').Server) listenOnLoopback(server);
}
