import { dirname, join } from 'node:path';
import { attempt } from '../../../host/attempt';
import { bytesOf, writeBytes } from '../../../host/file-bytes';
import type { Fields } from '../../../host/predicates';

// Taken now, before a spec can put spies in their place.
const { hash, randomUUID } = process.getBuiltinModule('node:crypto');
const { mkdirSync, renameSync, unlinkSync } = process.getBuiltinModule('node:fs');
const { deserialize, serialize } = process.getBuiltinModule('node:v8');

const CHECKSUM_BYTES = 20;

const checksumOf = (content: Buffer): Buffer => hash('sha1', content, 'buffer');

/**
 * Values in Jest's cache directory, so that `--no-cache` and `--clearCache` hold for them too. A file that is cut short
 * or damaged counts as missing.
 */
export class DiskCache<T> {
  constructor(
    private readonly config: Readonly<Fields>,
    private readonly name: string,
  ) {}

  get(key: string): T | undefined {
    if (!this.config.cache) return undefined;
    return attempt(() => {
      const file = bytesOf(this.#pathOf(key));
      const content = file.subarray(CHECKSUM_BYTES);
      return checksumOf(content).equals(file.subarray(0, CHECKSUM_BYTES)) ? (deserialize(content) as T) : undefined;
    });
  }

  set(key: string, value: T): void {
    const path = this.#pathOf(key);
    // Other workers go on reading the old file until the new one is whole.
    const draft = `${path}.${randomUUID()}`;
    try {
      const content = serialize(value);
      mkdirSync(dirname(path), { recursive: true });
      writeBytes(draft, Buffer.concat([checksumOf(content), content]));
      renameSync(draft, path);
    } catch {
      // Without the entry the next run is only slower.
      attempt(() => unlinkSync(draft));
    }
  }

  #pathOf(key: string): string {
    return join(this.config.cacheDirectory as string, `nestbox-${this.name}`, hash('sha1', key));
  }
}
