// A connection to Redis starts on database 0, and SELECT moves it.
import { EVERY_DATABASE } from '../rules';
import { type Reader, byMessage } from './reader';

const LIST = '*'.charCodeAt(0);
/** Clients send these before they select a database. They touch no key. */
const ON_CONNECTION = /^(auth|hello|client|info|ping|quit|command|readonly)$/;
const ON_SERVER = /^(flushall|shutdown|replicaof|slaveof|debug|function flush)\b/;

/** Reads the command at the start. If that is cut short, `size` is beyond the bytes. */
function commandIn(bytes: Buffer): { size: number; words: string[] } {
  const lineEnd = (start: number): number => bytes.indexOf('\n', start) + 1 || bytes.length + 1;
  let size = lineEnd(0);
  if (bytes[0] !== LIST) return { size, words: bytes.toString('latin1', 0, size).trim().split(/\s+/) };
  const words: string[] = [];
  for (let left = Number(bytes.toString('latin1', 1, size)); left > 0 && size <= bytes.length; left--) {
    const start = lineEnd(size);
    if (start > bytes.length) return { size: start, words };
    const length = Number(bytes.toString('latin1', size + 1, start));
    words.push(bytes.toString('latin1', start, start + Math.min(length, 20)));
    size = start + length + 2;
  }
  return { size, words };
}

export function readRedis(): Reader {
  let selected = '0';
  return byMessage(
    (bytes) => commandIn(bytes).size,
    (message) => {
      const words = commandIn(message).words.map((word) => word.toLowerCase());
      const [command = '', ...rest] = words;
      if (command === '' || ON_CONNECTION.test(command)) return [];
      if (ON_SERVER.test(words.join(' '))) return [EVERY_DATABASE];
      if (command === 'swapdb') return rest;
      if (command === 'move') return [selected, ...rest.slice(1)];
      if (command === 'copy') return [selected, ...rest.filter((_, index) => index > 2 && rest[index - 1] === 'db')];
      if (command === 'select') selected = rest[0] ?? selected;
      if (command !== 'reset') return [selected];
      selected = '0';
      return [];
    },
  );
}
