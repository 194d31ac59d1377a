import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { resolve } from 'node:path';
import { isObject } from '../predicates';

/** A Unix socket or pipe, or a host. In a rule, a host with no port stands for all its ports. */
export type Address = { readonly path: string } | { readonly host: string; readonly port?: number };

const LOOPBACK = /^((.+\.)?localhost|(::ffff:)?127\.\d+\.\d+\.\d+|0\.0\.0\.0|::1?|)$/;
const OWN_NAME = hostname().toLowerCase();

/** One spelling for each host, and one for all names of this machine's loopback. */
export function plainHost(host: string): string {
  const plain = host.toLowerCase().replace(/^\[(.*)\]$|\.$/, '$1');
  return LOOPBACK.test(plain) || plain === OWN_NAME ? 'localhost' : plain.replace(/^::ffff:(?=\d+\.)/, '');
}

export function covers(rule: Address, target: Address): boolean {
  if ('path' in rule) return 'path' in target && resolve(rule.path) === resolve(target.path);
  if ('host' in target)
    return plainHost(rule.host) === plainHost(target.host) && (rule.port ?? target.port) === target.port;
  return false;
}

/** Whether a connection to `target` reaches a server that listens at `bound`, and not a stranger on the same port. */
export function reaches(bound: Address, target: Address): boolean {
  if ('path' in bound || 'path' in target) return covers(bound, target);
  const isBoundToOne = !['::', '0.0.0.0'].includes(bound.host);
  if (isBoundToOne && isIP(target.host) && !['::', '0.0.0.0', bound.host].includes(target.host)) return false;
  return covers(bound, target);
}

export function showAddress(address: Address): string {
  if ('path' in address) return address.path;
  const host = isIP(address.host) === 6 ? `[${address.host}]` : address.host;
  return address.port === undefined ? host : `${host}:${address.port}`;
}

/** Reads the arguments of `socket.connect()` in any of their forms. */
export function targetOf(args: readonly unknown[]): Address {
  const [first, second] = args.flat();
  if (typeof first === 'string' && !(Number(first) >= 0)) return { path: first };
  const given = isObject(first) ? first : { port: first, host: second };
  if (typeof given.path === 'string' && given.path) return { path: given.path };
  return { host: (typeof given.host === 'string' && given.host) || 'localhost', port: Number(given.port) };
}
