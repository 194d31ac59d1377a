// An entry file may migrate or seed a database before it calls NestFactory, itself or with another program.
import childProcess from 'node:child_process';
import dgram from 'node:dgram';
import { syncBuiltinESMExports } from 'node:module';
import net from 'node:net';
import { isObject } from '../../../host/predicates';

/** Has each connection and each new process fail. @param refused Is told what was tried, as in "connect to db:5432". */
export function goOffline(refused: (attempt: string) => void): void {
  const refusal = (attempt: string): Error => {
    refused(attempt);
    return Object.assign(new Error(`nestbox check has refused to ${attempt}`), { code: 'ECONNREFUSED' });
  };
  // TLS, HTTP and fetch() all come here. As for a server that is down, the error comes later.
  net.Socket.prototype.connect = function (this: net.Socket, ...args: unknown[]): net.Socket {
    const [first, second] = args.flat();
    const given = isObject(first) ? first : { port: first, host: typeof second === 'string' ? second : undefined };
    const { path, host = 'localhost', port } = given as { path?: string; host?: string; port?: number };
    const error = refusal(`connect to ${path || `${host}:${port}`}`);
    setImmediate(() => this.destroy(error));
    return Object.assign(this, { connecting: true });
  };
  dgram.Socket.prototype.send = (...args: unknown[]): void => {
    const [error, callback] = [refusal('send a datagram'), args.at(-1)];
    if (typeof callback === 'function') setImmediate(callback as (error: Error) => void, error);
  };
  const run = (command: string | { args: string[] }): never => {
    throw refusal(`run ${typeof command === 'string' ? command : command.args.join(' ')}`);
  };
  Object.assign(childProcess.ChildProcess.prototype, { spawn: run });
  Object.assign(childProcess, { spawnSync: run, execSync: run, execFileSync: run });
  syncBuiltinESMExports();
}
