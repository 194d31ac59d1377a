// A connection to MySQL names a database as it starts, and any statement can name another.
import { textAt } from '../../bytes';
import { type Reader, byMessage, compressed } from './reader';

const [WITH_DATABASE, COMPRESS, TLS] = [0x8, 0x20, 0x800];
const [INIT_DB, QUERY, CHANGE_USER, PREPARE] = [0x02, 0x03, 0x11, 0x16];
/** The size of a login up to the user's name, which is all of a request for TLS. */
const LOGIN_HEAD = 32;

/** The server runs what a comment of the form `/*!` holds, so only its opening is passed over. */
const TOKEN =
  /(?:--\s|#).*|\/\*M?!\d*|\/\*[^]*?\*\/|'[^'\\]*(?:\\[^][^'\\]*)*'|"[^"\\]*(?:\\[^][^"\\]*)*"|(?:`[^`]*`)+|[\w$\u0080-\uffff]+|[.;,(]/g;
const BEFORE_DATABASE = /^(use|database|schema)$/i;
const BEFORE_TABLE = /^(from|join|into|update|tables?|truncate|exists|call)$/i;

const unquoted = (token: string): string => token.replace(/^([`"])(.*)\1$/s, '$2').replaceAll('``', '`');

/** In `shop.id`, `shop` is a table if the statement also has that name alone, and no table is due at this place. */
function databasesIn(sql: string): string[] {
  const tokens = (sql.match(TOKEN) ?? []).filter((token) => !/^(--|#|\/\*)/.test(token));
  const names: string[] = [];
  const qualifiers = new Set<string>();
  for (const [index, token] of tokens.entries()) {
    const before = tokens[index - 1] ?? '';
    if (tokens[index + 1] === '.') {
      if (BEFORE_TABLE.test(before)) names.push(unquoted(token));
      else if (before !== '.') qualifiers.add(unquoted(token));
    } else if (token.startsWith("'")) {
      if (/^(from|immediate)$/i.test(before)) names.push(...databasesIn(token.slice(1, -1)));
    } else if (BEFORE_DATABASE.test(before) && /^(;|drop|alter|replace|)$/i.test(tokens[index - 2] ?? ''))
      names.push(unquoted(/^if$/i.test(token) ? (tokens[index + 2] ?? '') : token));
  }
  if (qualifiers.size > 0)
    for (const [index, token] of tokens.entries()) if (tokens[index + 1] !== '.') qualifiers.delete(unquoted(token));
  return [...names, ...qualifiers];
}

/** After the user's name comes the proof of the password, with its length first, and then the database. */
function databaseAfterUser(packet: Buffer, user: number): string {
  const [, proof] = textAt(packet, user);
  const isLong = packet[proof] === 0xfc;
  return textAt(packet, isLong ? proof + 3 + packet.readUInt16LE(proof + 1) : proof + 1 + packet[proof]!)[0];
}

export function readMySql(): Reader {
  let hasLoggedIn = false;
  let isEncrypted = false;

  function sizeOf(bytes: Buffer): number {
    if (isEncrypted) return bytes.length;
    return bytes.length < 4 ? 4 : bytes.readUIntLE(0, 3) + 4;
  }

  return byMessage(sizeOf, (message) => {
    if (isEncrypted) return [];
    const packet = message.subarray(4);
    if (!hasLoggedIn) {
      const flags = packet.readUInt32LE(0);
      if (flags & COMPRESS) throw compressed("the driver's option `compress`");
      isEncrypted = packet.length === LOGIN_HEAD && Boolean(flags & TLS);
      hasLoggedIn = true;
      return flags & WITH_DATABASE && !isEncrypted ? [databaseAfterUser(packet, LOGIN_HEAD)] : [];
    }
    const isCommand = message[3] === 0;
    if (!isCommand) return [];
    if (packet[0] === INIT_DB) return [packet.toString('utf8', 1)];
    if (packet[0] === CHANGE_USER) return [databaseAfterUser(packet, 1)];
    return packet[0] === QUERY || packet[0] === PREPARE ? databasesIn(packet.toString('utf8', 1)) : [];
  });
}
