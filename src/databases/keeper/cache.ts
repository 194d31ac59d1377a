// What `prepare` has made, kept in the project for as long as its `inputs` are the same.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join, resolve } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { globSync } from 'tinyglobby';
import { Refusal } from '../../errors/refusal';
import { attempt } from '../../host/attempt';
import { publishFolder, removeFolder } from '../programs/folders';

/** Changes with what the adapters record. */
const FORMAT = 1;

export function cacheFolderOf(directory: string): string {
  return join(directory, 'node_modules/.cache/nestbox/databases');
}

function hashOf(parts: readonly (string | Buffer)[]): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(`${part.length} `).update(part);
  return hash.digest('hex');
}

/** The hash of the names and contents of the files that the globs match. */
export function hashInputs(globs: readonly string[], cwd: string): string {
  const ignore = globs.filter((it) => it.startsWith('!')).map((it) => it.slice(1));
  const files = new Set<string>();
  for (const glob of globs.filter((it) => !it.startsWith('!'))) {
    const others = glob.includes('node_modules') ? [] : ['**/node_modules/**', '**/.git/**'];
    const found = globSync(glob, { cwd, dot: true, ignore: [...ignore, ...others] });
    if (found.length === 0)
      throw new Refusal(`the pattern ${glob} of \`inputs\` matches no file.`, `correct it. It starts from ${cwd}.`);
    for (const file of found) files.add(file);
  }
  if (files.size === 0) throw new Refusal('`inputs` only leaves files out.', 'list those that `prepare` depends on.');
  return hashOf([...files].sort().flatMap((file) => [file, readFileSync(resolve(cwd, file))]));
}

/** One entry's part of the cache. It has a folder for each key, and a file for each run that is using it. */
export class Slot {
  readonly id: string;
  readonly #folder: string;
  readonly #claim = `run-${process.pid}`;

  /** @param owner What tells this entry from the project's others. */
  constructor(directory: string, owner: unknown) {
    this.id = hashOf([JSON.stringify([hostname(), directory, owner])]).slice(0, 12);
    this.#folder = join(cacheFolderOf(directory), this.id);
  }

  /** @returns Whether the cache can be written. */
  claim(): boolean {
    const write = (): boolean => {
      mkdirSync(this.#folder, { recursive: true, mode: 0o700 });
      writeFileSync(join(this.#folder, this.#claim), '');
      return true;
    };
    return attempt(write) ?? false;
  }

  release(): void {
    rmSync(join(this.#folder, this.#claim), { force: true });
  }

  /** @param key All that decides what `prepare` makes. */
  folderFor(key: readonly string[]): string {
    return join(this.#folder, hashOf([String(FORMAT), ...key]).slice(0, 20));
  }

  /** Whether no other run is using it, so that what is outdated may go. */
  isAlone(): boolean {
    const others = readdirSync(this.#folder).filter((it) => it.startsWith('run-') && it !== this.#claim);
    return !others.some((it) => attempt(() => process.kill(Number(it.slice(4)), 0)));
  }

  removeAllBut(folder: string): void {
    const paths = readdirSync(this.#folder).map((it) => join(this.#folder, it));
    for (const path of paths) if (path !== folder && !path.endsWith(this.#claim)) removeFolder(path);
  }
}

/** Gives nothing for a record that is missing or damaged. */
export function readRecord(folder: string): { value: unknown } | undefined {
  return attempt(() => {
    const bytes = readFileSync(join(folder, 'record'));
    const body = bytes.subarray(64);
    return bytes.toString('latin1', 0, 64) === hashOf([body]) ? { value: deserialize(body) as unknown } : undefined;
  });
}

/** @param add Puts more into the folder. @returns Whether it is this run's record that is now there. */
export function writeRecord(folder: string, value: unknown, add: (draft: string) => Promise<void>): Promise<boolean> {
  return publishFolder(folder, async (draft) => {
    const body = serialize(value);
    writeFileSync(join(draft, 'record'), Buffer.concat([Buffer.from(hashOf([body])), body]));
    await add(draft);
  });
}
