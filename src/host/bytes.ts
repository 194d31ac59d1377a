// Reads parts of binary formats in place: texts that end in a zero, and the fields of BSON.

export const [STRING, DOCUMENT, ARRAY, DATE] = [0x02, 0x03, 0x04, 0x09];
const [BINARY, PATTERN, POINTER, CODE_WITH_SCOPE] = [0x05, 0x0b, 0x0c, 0x0f];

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

/** `start` and `end` are those of its value. */
export type Field = readonly [name: string, type: number, start: number, end: number];

/** The text from `start` up to the next zero byte, and where the next field starts. */
export function textAt(bytes: Buffer, start: number): [text: string, next: number] {
  const zero = bytes.indexOf(0, start);
  const end = zero < 0 ? bytes.length : zero;
  return [bytes.toString('utf8', start, end), end + 1];
}

function sizeAt(bytes: Buffer, type: number, at: number): number {
  if (type === PATTERN) return textAt(bytes, textAt(bytes, at)[1])[1] - at;
  if (type in SIZES) return SIZES[type]!;
  const size = bytes.readUInt32LE(at);
  if (type === DOCUMENT || type === ARRAY || type === CODE_WITH_SCOPE) return size;
  return size + (type === BINARY ? 5 : 4) + (type === POINTER ? 12 : 0);
}

export function fieldsAt(bytes: Buffer, document: number): Field[] {
  const fields: Field[] = [];
  for (let at = document + 4; bytes[at];) {
    const type = bytes[at]!;
    const [name, start] = textAt(bytes, at + 1);
    at = start + sizeAt(bytes, type, start);
    fields.push([name, type, start, at]);
  }
  return fields;
}
