/** Is shown all that a client sends on one connection, before the server is. @returns The databases that it asks for. */
export type Reader = (chunk: Buffer) => string[];

/** Thrown for traffic that the fence cannot read, and so does not let through. */
export function compressed(option: string): Error {
  return new Error(`it cannot tell which database a compressed connection uses.\nFix: turn off ${option} in tests.`);
}

/**
 * A reader of whole messages. A server acts on none before its last byte, so the parts before that may pass unread.
 * @param sizeOf The size of the message that starts these bytes, or any size beyond them if they do not tell yet.
 */
export function byMessage(sizeOf: (bytes: Buffer) => number, read: (message: Buffer) => string[]): Reader {
  let parts: Buffer[] = [];
  let missing = 0;
  return (chunk) => {
    parts.push(chunk);
    missing -= chunk.length;
    if (missing > 0) return [];
    let bytes = parts.length === 1 ? chunk : Buffer.concat(parts);
    const names: string[] = [];
    missing = 0;
    while (bytes.length > 0 && missing === 0) {
      const size = Math.max(sizeOf(bytes), 1);
      if (size > bytes.length) missing = size - bytes.length;
      else {
        names.push(...read(bytes.subarray(0, size)));
        bytes = bytes.subarray(size);
      }
    }
    // The client may use its buffer again.
    parts = bytes.length > 0 ? [Buffer.from(bytes)] : [];
    return names;
  };
}
