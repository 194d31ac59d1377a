// Files of JSON that are whole or absent: each is renamed into place, and gzip's checksum shows any damage.
import { attempt } from '../../host/attempt';
import { bytesOf } from '../../host/file-bytes';
import { paths } from './job';

// Taken now, before a spec can put spies in their place.
const { randomUUID } = process.getBuiltinModule('node:crypto');
const { gunzipSync, gzipSync } = process.getBuiltinModule('node:zlib');
const { mkdirSync, renameSync, rmSync, writeFileSync } = process.getBuiltinModule('node:fs');

export function pack(text: string): string {
  return gzipSync(text, { level: 1 }).toString('base64');
}

export function unpack(packed: string): string {
  return gunzipSync(Buffer.from(packed, 'base64')).toString();
}

export function load<T>(path: string): T | undefined {
  return attempt(() => JSON.parse(unpack(bytesOf(path).toString())) as T);
}

/** Where nothing can be written, the next run is only slower. */
export function save(path: string, value: unknown): void {
  const draft = `${path}.${randomUUID()}`;
  try {
    mkdirSync(paths.dirname(path), { recursive: true });
    writeFileSync(draft, pack(JSON.stringify(value)));
    renameSync(draft, path);
  } catch {
    remove(draft);
  }
}

export function remove(path: string): void {
  attempt(() => rmSync(path, { force: true, recursive: true }));
}
