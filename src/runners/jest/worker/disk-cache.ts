import { hash } from 'node:crypto';
import { join } from 'node:path';
import { attempt } from '../../../host/attempt';
import type { Fields } from '../../../host/predicates';

// Taken now, before a spec can put spies in their place.
const { mkdirSync, readFileSync, writeFileSync } = process.getBuiltinModule('node:fs');

/** JSON in Jest's cache directory, so that `--no-cache` and `--clearCache` hold for it too. */
export class DiskCache<T> {
  constructor(
    private readonly config: Readonly<Fields>,
    private readonly name: string,
  ) {}

  get(key: string): T | undefined {
    // There may be no such entry, or another worker may still be writing it.
    return this.config.cache ? attempt(() => JSON.parse(readFileSync(this.#pathOf(key), 'utf8')) as T) : undefined;
  }

  set(key: string, value: T): void {
    try {
      mkdirSync(join(this.#pathOf(key), '..'), { recursive: true });
      writeFileSync(this.#pathOf(key), JSON.stringify(value));
    } catch {
      // Without the entry the next run is only slower.
    }
  }

  #pathOf(key: string): string {
    return join(this.config.cacheDirectory as string, `nestbox-${this.name}`, hash('sha1', key));
  }
}
