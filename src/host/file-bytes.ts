// `readFileSync` and `writeFileSync` would call `fs.openSync` and others, where a spec's spy would count that.
const { closeSync, openSync, readSync, writeSync } = process.getBuiltinModule('node:fs');

const chunk = Buffer.allocUnsafe(2 ** 16);

export function bytesOf(path: string): Buffer {
  const file = openSync(path, 'r');
  try {
    const chunks: Buffer[] = [];
    for (let size = readSync(file, chunk); size > 0; size = readSync(file, chunk))
      chunks.push(Buffer.from(chunk.subarray(0, size)));
    return Buffer.concat(chunks);
  } finally {
    closeSync(file);
  }
}

export function writeBytes(path: string, bytes: Buffer): void {
  const file = openSync(path, 'w');
  try {
    let written = 0;
    while (written < bytes.length) written += writeSync(file, bytes, written);
  } finally {
    closeSync(file);
  }
}
