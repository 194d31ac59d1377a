// Each command to MongoDB names its database, and a few name a second one.
import { type Reader, byMessage, compressed, textAt } from './reader';

const [QUERY, COMPRESSED, MESSAGE] = [2004, 2012, 2013];
const [STRING, DOCUMENT, ARRAY, BINARY, PATTERN] = [0x02, 0x03, 0x04, 0x05, 0x0b];
/** The sizes of BSON's values by type, where they are fixed. */
const SIZES: Record<number, number> = {
  1: 8,
  6: 0,
  7: 12,
  8: 1,
  9: 8,
  10: 0,
  16: 4,
  17: 8,
  18: 8,
  19: 16,
  127: 0,
  255: 0,
};

/** A user may be kept in a database that is closed. These commands touch none of its data. */
const LOGIN = /^(saslStart|saslContinue|authenticate|getnonce|logout|hello|isMaster|ping)$/i;

type Field = readonly [name: string, type: number, start: number];

function sizeAt(bytes: Buffer, type: number, at: number): number {
  if (type === PATTERN) return textAt(bytes, textAt(bytes, at)[1])[1] - at;
  const size = SIZES[type] ?? bytes.readUInt32LE(at);
  if (type in SIZES || [DOCUMENT, ARRAY, 0x0f].includes(type)) return size;
  return size + (type === BINARY ? 5 : 4) + (type === 0x0c ? 12 : 0);
}

function fieldsAt(bytes: Buffer, document: number): Field[] {
  const fields: Field[] = [];
  for (let at = document + 4; bytes[at];) {
    const type = bytes[at]!;
    const [name, start] = textAt(bytes, at + 1);
    fields.push([name, type, start]);
    at = start + sizeAt(bytes, type, start);
  }
  return fields;
}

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

function namesInMessage(message: Buffer): string[] {
  const names: string[] = [];
  // A checksum of four bytes may follow the sections.
  for (let at = 20; at < message.length - 4; at += 1 + message.readUInt32LE(at + 1)) {
    if (message[at] === 0) {
      const fields = fieldsAt(message, at + 1);
      const command = fields[0]?.[0] ?? '';
      if (LOGIN.test(command)) return [];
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

export function readMongoDb(): Reader {
  return byMessage(
    (bytes) => (bytes.length < 4 ? 4 : bytes.readUInt32LE(0)),
    (message) => {
      const operation = message.readInt32LE(12);
      if (operation === COMPRESSED) throw compressed("the driver's option `compressors`");
      const names = operation === MESSAGE ? namesInMessage(message) : [textAt(message, 20)[0]];
      const isLogin = operation === QUERY && LOGIN.test(fieldsAt(message, textAt(message, 20)[1] + 8)[0]?.[0] ?? '');
      return isLogin ? [] : names.map((name) => name.split('.')[0]!);
    },
  );
}
