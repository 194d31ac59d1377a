// Each command to MongoDB names its database, and a few name a second one.
import { ARRAY, DOCUMENT, type Field, STRING, fieldsAt, textAt } from '../../bytes';
import { type Reader, byMessage, compressed } from './reader';

const [QUERY, COMPRESSED, MESSAGE] = [2004, 2012, 2013];

/** A user may be kept in a database that is closed. These commands touch none of its data. */
const LOGIN = /^(saslStart|saslContinue|authenticate|getnonce|logout|hello|isMaster|ping)$/i;

/** The strings at a path of names. An array is passed through. */
function stringsAt(bytes: Buffer, fields: readonly Field[], [first, ...rest]: readonly string[]): string[] {
  return fields.flatMap(([name, type, start]) => {
    if (name !== first) return [];
    if (rest.length === 0) return type === STRING ? [textAt(bytes, start + 4)[0]] : [];
    const items = type === ARRAY ? fieldsAt(bytes, start) : [[name, type, start] as const];
    return items.flatMap((it) => (it[1] === DOCUMENT ? stringsAt(bytes, fieldsAt(bytes, it[2]), rest) : []));
  });
}

/** Where a command names a database, or a collection with its database first. */
const PATHS: Record<string, string[][]> = {
  aggregate: [
    ['pipeline', '$out', 'db'],
    ['pipeline', '$merge', 'into', 'db'],
  ],
  renameCollection: [['renameCollection'], ['to']],
  bulkWrite: [['nsInfo', 'ns']],
  applyOps: [['applyOps', 'ns']],
  mapReduce: [['out', 'db']],
};

/** Is told the id of the session, in hex. */
type OnTransaction = (session: string) => void;

function sessionIn(message: Buffer, fields: readonly Field[]): string {
  const [, , session] = fields.find(([name]) => name === 'lsid')!;
  const [, , id, end] = fieldsAt(message, session).find(([name]) => name === 'id')!;
  return message.toString('hex', id + 5, end);
}

function namesInMessage(message: Buffer, onTransaction: OnTransaction): string[] {
  const names: string[] = [];
  // A checksum of four bytes may follow the sections.
  for (let at = 20; at < message.length - 4; at += 1 + message.readUInt32LE(at + 1)) {
    if (message[at] === 0) {
      const fields = fieldsAt(message, at + 1);
      const command = fields[0]?.[0] ?? '';
      if (LOGIN.test(command)) return [];
      if (fields.some(([name]) => name === 'startTransaction')) onTransaction(sessionIn(message, fields));
      for (const path of [['$db'], ...(PATHS[command] ?? [])]) names.push(...stringsAt(message, fields, path));
      continue;
    }
    const [list, first] = textAt(message, at + 5);
    const end = at + 1 + message.readUInt32LE(at + 1);
    for (let item = first; list === 'nsInfo' && item < end; item += message.readUInt32LE(item))
      names.push(...stringsAt(message, fieldsAt(message, item), ['ns']));
  }
  return names;
}

export function readMongoDb(onTransaction: OnTransaction): Reader {
  return byMessage(
    (bytes) => (bytes.length < 4 ? 4 : bytes.readUInt32LE(0)),
    (message) => {
      const operation = message.readInt32LE(12);
      if (operation === COMPRESSED) throw compressed("the driver's option `compressors`");
      const names = operation === MESSAGE ? namesInMessage(message, onTransaction) : [textAt(message, 20)[0]];
      const isLogin = operation === QUERY && LOGIN.test(fieldsAt(message, textAt(message, 20)[1] + 8)[0]?.[0] ?? '');
      return isLogin ? [] : names.map((name) => name.split('.')[0]!);
    },
  );
}
