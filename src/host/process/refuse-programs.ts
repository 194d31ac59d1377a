import childProcess from 'node:child_process';
import dgram from 'node:dgram';

/** Has each new process and each datagram fail with what `refusal` gives for the attempt. No fence can follow them all. */
export function refuseProgramsAndDatagrams(refusal: (attempt: string) => Error): void {
  dgram.Socket.prototype.send = (...args: unknown[]): void => {
    const [error, callback] = [refusal('send a datagram'), args.at(-1)];
    if (typeof callback === 'function') setImmediate(callback as (error: Error) => void, error);
  };
  const run = (command: string | { args: string[] }): never => {
    throw refusal(`run ${typeof command === 'string' ? command : command.args.join(' ')}`);
  };
  Object.assign(childProcess.ChildProcess.prototype, { spawn: run });
  Object.assign(childProcess, { spawnSync: run, execSync: run, execFileSync: run });
}
