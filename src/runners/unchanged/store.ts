// Files of JSON that are whole or absent: each is renamed into place, and gzip's checksum shows any damage.
import { attempt } from '../../host/attempt';
import { bytesOf, writeBytes } from '../../host/file-bytes';
import { paths } from './job';

// Taken now, before a spec can put spies in their place.
const { randomUUID } = process.getBuiltinModule('node:crypto');
const { gunzipSync, gzipSync } = process.getBuiltinModule('node:zlib');
const { mkdirSync, renameSync, rmSync } = process.getBuiltinModule('node:fs');

export function pack(text: string): Buffer {
  return gzipSync(text, { level: 1 });
}

export function unpack(packed: Buffer): string {
  return gunzipSync(packed).toString();
}

export function load<T>(path: string): T | undefined {
  return attempt(() => JSON.parse(unpack(bytesOf(path))) as T);
}

/** Where nothing can be written, the next run is only slower. @returns Whether it was written. */
export function save(path: string, value: unknown): boolean {
  const draft = `${path}.${randomUUID()}`;
  try {
    mkdirSync(paths.dirname(path), { recursive: true });
    writeBytes(draft, pack(JSON.stringify(value)));
    renameSync(draft, path);
    return true;
  } catch {
    remove(draft);
    return false;
  }
}

export function remove(path: string): void {
  attempt(() => rmSync(path, { force: true, recursive: true }));
}
