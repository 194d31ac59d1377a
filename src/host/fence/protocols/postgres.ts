// A connection to PostgreSQL names its database once, as it starts. Only statements on whole databases reach another.
import { textAt } from '../../bytes';
import { type Reader, byMessage } from './reader';

/** The first byte of TLS. The socket that Node lays over this one is read on its own. */
const TLS = 0x16;
/** The major version in the requests for encryption and for cancelling, which come before a start. */
const SPECIAL_REQUEST = 1234;
const [QUERY, PARSE] = Buffer.from('QP');

const TOKEN = /--.*|\/\*[^]*?\*\/|\$(\w*)\$[^]*?\$\1\$|'[^']*'|"(?:[^"]|"")*"|[\w$\u0080-\uffff]+|;/g;

function databasesIn(sql: string): string[] {
  if (!/database/i.test(sql)) return [];
  const tokens = (sql.match(TOKEN) ?? []).filter((token) => !/^(--|\/\*)/.test(token));
  const words = tokens.map((token) => token.toLowerCase());
  const names: string[] = [];
  for (const [index, word] of words.entries()) {
    const before = words[index - 1];
    if (word === 'database' && ['drop', 'alter', 'on', 'in'].includes(before!))
      names.push(tokens[words[index + 1] === 'if' ? index + 3 : index + 1] ?? '');
    if (before === 'template' && words.includes('create')) names.push(tokens[index]!);
  }
  return names.map((name) => name.replace(/^(["'])(.*)\1$/s, '$2').replaceAll('""', '"'));
}

export function readPostgres(): Reader {
  let hasStarted = false;
  let isEncrypted = false;

  function sizeOf(bytes: Buffer): number {
    isEncrypted ||= !hasStarted && bytes[0] === TLS;
    if (isEncrypted) return bytes.length;
    if (bytes.length < 5) return 5;
    return hasStarted ? bytes.readUInt32BE(1) + 1 : bytes.readUInt32BE(0);
  }

  return byMessage(sizeOf, (message) => {
    if (isEncrypted) return [];
    if (hasStarted) {
      if (message[0] === QUERY) return databasesIn(textAt(message, 5)[0]);
      return message[0] === PARSE ? databasesIn(textAt(message, textAt(message, 5)[1])[0]) : [];
    }
    if (message.readUInt16BE(4) === SPECIAL_REQUEST) return [];
    hasStarted = true;
    const fields = message.toString('utf8', 8).split('\0');
    const valueOf = (name: string): string | undefined =>
      fields.findLast((_, index) => index % 2 === 1 && fields[index - 1] === name);
    return [valueOf('database') || (valueOf('user') ?? '')];
  });
}
