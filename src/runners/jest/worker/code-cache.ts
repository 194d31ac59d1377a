import { dirname } from 'node:path';
import type { Script } from 'node:vm';
import { getOrMake } from '../../../host/get-or-make';
import type { ProjectConfig } from '../adapter/core';
import { DiskCache } from './disk-cache';

// Taken now, before a spec can put spies in their place.
const { hash } = process.getBuiltinModule('node:crypto');
const { cachedDataVersionTag } = process.getBuiltinModule('node:v8');

interface Entry {
  /** V8 compares only the length of the source, and would run the bytecode of another. */
  readonly sourceHash: string;
  readonly bytecode: Buffer;
}

/** The entries of one folder's files, by path. Reading a file for each would cost much of the gain. */
type Pack = Map<string, Entry>;

interface Compiled {
  readonly filename: string;
  readonly sourceHash: string;
  readonly script: Script;
}

/** V8's bytecode for the scripts that one spec file is the first to load in its worker, kept from run to run. */
export class CodeCache {
  readonly #disk: DiskCache<Pack>;
  readonly #prefix: string;
  readonly #packs = new Map<string, Pack>();
  /** By folder. */
  readonly #unsaved = new Map<string, Compiled[]>();

  /** @param isInstrumented A file then has other code, and the two kinds of run must not push each other out. */
  constructor(config: ProjectConfig, isInstrumented: boolean) {
    this.#disk = new DiskCache(config, 'code');
    this.#prefix = [process.version, process.arch, cachedDataVersionTag(), config.id, isInstrumented].join();
  }

  /** @param mayKeep Asked only if the script is not in the cache. */
  scriptFor(filename: string, source: string, compile: (bytecode?: Buffer) => Script, mayKeep: () => boolean): Script {
    const folder = dirname(filename);
    const entry = this.#packOf(folder).get(filename);
    const sourceHash = hash('sha1', source);
    const bytecode = entry?.sourceHash === sourceHash ? entry.bytecode : undefined;
    const script = compile(bytecode);
    const isKept = bytecode !== undefined && !script.cachedDataRejected;
    if (!isKept && mayKeep()) getOrMake(this.#unsaved, folder, () => []).push({ filename, sourceHash, script });
    return script;
  }

  /** Call when the spec file has ended. A script then has the bytecode of each function that has run. */
  save(): void {
    for (const [folder, scripts] of this.#unsaved) {
      const pack = this.#packOf(folder);
      for (const { filename, sourceHash, script } of scripts)
        pack.set(filename, { sourceHash, bytecode: script.createCachedData() });
      this.#disk.set(this.#prefix + folder, pack);
    }
    this.#unsaved.clear();
    this.#packs.clear();
  }

  #packOf(folder: string): Pack {
    return getOrMake(this.#packs, folder, () => this.#disk.get(this.#prefix + folder) ?? new Map());
  }
}
