// Spares a run the reading of thousands of files, as git's index does.
import { lstatSync } from 'node:fs';
import { attempt } from '../../../host/attempt';
import { ABOUT_PATHS } from '../disk';
import { load, save } from '../store';

/** A file system may count time in steps of two seconds, so a newer file can change again and keep its times. */
const SETTLED_MS = 2000;

type Entry = [path: string, [stamp: string, hash: string]];

/** A file's hash holds while its inode, size and times are the same. No program can set the time of its last change. */
export class Hashes {
  readonly #known: Map<Entry[0], Entry[1]>;
  #hasNews = false;

  constructor(private readonly file: string) {
    this.#known = new Map(load<Entry[]>(file));
  }

  of(path: string): string {
    const now = Date.now();
    const stats = attempt(() => lstatSync(path, { throwIfNoEntry: false }));
    if (!stats?.isFile() || now - stats.ctimeMs < SETTLED_MS) return ABOUT_PATHS.read(path);
    const stamp = `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`;
    if (this.#known.get(path)?.[0] !== stamp) {
      this.#known.set(path, [stamp, ABOUT_PATHS.read(path)]);
      this.#hasNews = true;
    }
    return this.#known.get(path)![1];
  }

  save(): void {
    if (this.#hasNews) save(this.file, [...this.#known]);
  }
}
